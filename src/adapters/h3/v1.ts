// h3 1, as in Nuxt 3 and 4. An event holds Node's request and response. For a sub-request, and on hosts without Node,
// they are imitations.
import type { IncomingMessage, ServerResponse } from 'node:http'
import type { AdapterRequest, BodySource } from '../../http/request.ts'
import { onWorkers } from '../../runtime/host.ts'
import { chunksOfCopy, peekAt } from '../fetch-http.ts'
import { adoptHeaders, NodeRequest } from '../node-http.ts'
import { type Host, type Staged, stager } from './host.ts'

/** Where h3 keeps a body that it has read. */
const RAW_BODY = Symbol.for('h3RawBody')

export interface EventV1 {
  node: {
    req: IncomingMessage & { __unenv__?: unknown; [RAW_BODY]?: unknown; rawBody?: unknown; body?: unknown }
    res: ServerResponse
  }
  web?: { request?: Request }
  _requestBody?: unknown
}

/** A body that is not in Node's stream, looked for as h3's `readRawBody` does. It stays readable. */
async function heldBody(event: EventV1): Promise<BodySource | undefined> {
  const { req } = event.node
  const web = event.web?.request
  if (web) {
    // A clone gives the Request a new stream. Without its note of the old one, h3 asks the Request.
    if (event._requestBody === web.body) event._requestBody = undefined
    return peekAt(web)
  }

  const held = await (event._requestBody ?? req[RAW_BODY] ?? req.rawBody ?? req.body)
  if (!(held instanceof ReadableStream)) {
    if (held instanceof ArrayBuffer) return { parsed: new Uint8Array(held) }
    return held || '__unenv__' in req ? { parsed: held } : undefined
  }
  if (held.locked) return { chunks: [] }
  const [ours, theirs] = held.tee()
  event._requestBody = theirs
  return { chunks: chunksOfCopy(ours) }
}

function viewOf(event: EventV1): AdapterRequest {
  const { req } = event.node
  const node: AdapterRequest = new NodeRequest(req, event.node.res)
  return {
    raw: event,
    method: node.method,
    path: node.path,
    header: (name) => node.header(name),
    url: () => node.url(),
    address: () => (onWorkers() ? node.header('cf-connecting-ip') : node.address() || undefined),
    secure: () => Object(req.socket).encrypted === true || Object(req.connection).encrypted === true,
    body: async () => (await heldBody(event)) ?? node.body(),
    peekBody: async () => (await heldBody(event).catch(() => undefined)) ?? node.peekBody?.() ?? { chunks: [] },
    isHttp2: () => req.httpVersionMajor === 2,
  }
}

function stagedOf(res: ServerResponse): Staged {
  const all = (name: string): string[] => [res.getHeader(name) ?? []].flat().map(String)
  return {
    get: (name) => all(name).join(', ') || null,
    getSetCookie: () => all('set-cookie'),
    set: (name, value) => void res.setHeader(name, value),
    append: (name, value) => void res.setHeader(name, [...all(name), value]),
    delete: (name) => res.removeHeader(name),
  }
}

export function hostV1(event: EventV1): Host {
  const { req, res } = event.node
  return {
    request: viewOf(event),
    inherited: req.__unenv__,
    writerFor(pipeline) {
      const stage = stager(pipeline, stagedOf(res))
      let isWriting = false
      function write(): void {
        if (res.headersSent || isWriting) return
        isWriting = true
        try {
          stage()
        } finally {
          isWriting = false
        }
      }
      // The app may replace Vary or Cache-Control after our last step. An imitation never calls `writeHead`.
      for (const name of ['writeHead', 'end'] as const) {
        const original = res[name]
        Object.assign(res, {
          [name](...args: unknown[]) {
            // Headers that are given to `writeHead` would outrank ours, so they are set first.
            const hasHeaders = name === 'writeHead' && typeof args.at(-1) === 'object' && !res.headersSent
            if (hasHeaders) adoptHeaders(res, args.pop())
            write()
            pipeline.beginAnswer()
            return Reflect.apply(original, this, args)
          },
        })
      }
      // An imitation that is given a stream never calls `end` either.
      const { setHeader } = res
      const watched: typeof setHeader = function (this: typeof res, name, value) {
        const result = setHeader.call(this, name, value)
        if (/^(cache-control|vary)$/i.test(name)) write()
        return result
      }
      res.setHeader = watched
      return write
    },
  }
}
