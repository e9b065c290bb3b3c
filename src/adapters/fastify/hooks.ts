// Our hooks on a Fastify instance, for the Fastify adapter and for NestJS on Fastify.
import type { FastifyInstance, FastifyReply, FastifyRequest } from 'fastify'
import { handlesCors } from '../../http/browser/cors.ts'
import type { RequestPipeline } from '../../http/pipeline.ts'
import type { Answer } from '../../http/request.ts'
import type { Instance } from '../../instance.ts'
import { pathOf } from '../node-http.ts'

export function prepare(reply: FastifyReply, { status, headers, body }: Answer): Buffer | undefined {
  reply.code(status)
  for (const [name, value] of headers) {
    const existing = name === 'vary' && reply.getHeader(name)
    reply.header(name, existing ? `${existing}, ${value}` : value)
  }
  // A string would go through the app's reply serializer.
  return body === null ? undefined : Buffer.from(body)
}

/** The app may have answered while we waited for the store, as its timeout does. Then its answer stands. */
export function respond(reply: FastifyReply, answer: Answer): void {
  if (reply.sent) return
  if (reply.raw.headersSent) reply.raw.end()
  else reply.send(prepare(reply, answer))
}

/** We answer in onRequest, before any body parser. */
export function serveOn(
  app: FastifyInstance,
  instance: Instance,
  prefix: string,
  pipelineOf: (request: FastifyRequest, reply: FastifyReply) => RequestPipeline,
): void {
  const mount = app.prefix.replace(/\/$/, '') + prefix
  app.addHook('onRequest', (request, reply, done) => {
    const path = pathOf(request.url)
    const answering = pipelineOf(request, reply).serve(path.startsWith(mount) ? path.slice(mount.length) : '')
    if (answering) answering.then((answer) => respond(reply, answer)).catch(done)
    else done()
  })

  // The root's hooks run for every request. A child scope's run for its own routes alone.
  if (!Object.getPrototypeOf(app).addHook) return
  const preflights = handlesCors(instance.settings) ? [{ method: 'OPTIONS', path: '/*' } as const] : []
  for (const { method, path } of [...instance.router.list, ...preflights]) {
    if (app.hasRoute({ method, url: mount + path })) continue
    app.route({ method, url: prefix + path, handler: (_, reply) => reply.callNotFound() })
  }
}
