import type { IncomingMessage } from 'node:http'
import type { FastifyPluginCallback, FastifyReply, FastifyRequest } from 'fastify'
import type { AuthFor, OwnerType, Sanctum, SanctumTypes } from '../../api.ts'
import type { Auth } from '../../http/auth.ts'
import type { RequestPipeline } from '../../http/pipeline.ts'
import type { RouteRequirements } from '../../http/requirements.ts'
import type { RegisteredTypes } from '../../register.ts'
import { badOption } from '../../values/option.ts'
import { SanctumError } from '../../values/refusal.ts'
import { type Actions, type AuthOptionsFor, actions, admitOrRefuse, type Checks, checks } from '../adapter.ts'
import { instanceFor, refuseExtra, uncalled } from '../arguments.ts'
import { pipelines } from '../node-http.ts'
import { prepare, respond, serveOn } from './hooks.ts'

declare module 'fastify' {
  interface FastifyRequest {
    /** Set by `guard.auth()` and the checks. Name your instance in `Register` to have it typed. */
    auth: AuthFor<RegisteredTypes, OwnerType<RegisteredTypes>>
  }
}

/** For `onRequest` or `preHandler`. */
type Hook = (request: FastifyRequest, reply: FastifyReply, done: (error?: Error) => void) => void

export interface FastifyGuard<T extends SanctumTypes>
  extends Actions<T, FastifyRequest | IncomingMessage>,
    Checks<T, Hook> {
  /** CORS, cookies and the built-in routes, for the scope that registers it. It takes Fastify's `prefix`. */
  plugin(): FastifyPluginCallback<{ prefix?: string }>
  /** Refuses the request, or sets `request.auth`. */
  auth<Type extends OwnerType<T> = T['userType']>(options?: AuthOptionsFor<T, Type>): Hook
}

/**
 * @example
 * const guard = sanctumFastify(sanctum)
 * await app.register(guard.plugin())
 * app.get('/api/user', { onRequest: guard.auth() }, (request) => request.auth.user)
 */
export function sanctumFastify<T extends SanctumTypes>(sanctum: Sanctum<T>, ...extra: never[]): FastifyGuard<T> {
  const instance = instanceFor('sanctumFastify', sanctum, extra)
  const open = pipelines(instance)
  const pipelineOf = (request: FastifyRequest, reply: FastifyReply): RequestPipeline =>
    open(request.raw, reply.raw, request)
  const failed = new WeakMap<FastifyRequest, SanctumError>()

  const enforce =
    (requirements: RouteRequirements): Hook =>
    (request, reply, done) => {
      const admit = (auth: Auth): void => {
        request.auth = auth as FastifyRequest['auth']
        done()
      }
      admitOrRefuse(pipelineOf(request, reply), requirements, admit, (answer) => respond(reply, answer)).catch(done)
    }

  const plugin: ReturnType<FastifyGuard<T>['plugin']> = (app, { prefix = '', ...others }, ready) => {
    // Apps hand one object to all their plugins, so only a name that is meant for us is a mistake.
    const misplaced = Object.keys(others).find((name) => Object.hasOwn(instance.settings, name))
    if (misplaced) return ready(badOption(`plugin option "${misplaced}"`, 'belongs to createSanctum'))
    if (!app.hasRequestDecorator('auth')) app.decorateRequest('auth')
    serveOn(app, instance, prefix.replace(/\/$/, ''), pipelineOf)

    // The error handler is the app's to set, so a SanctumError is noted here and its answer swapped on the way out.
    app.addHook('onError', (request, _, error, done) => {
      if (error instanceof SanctumError) failed.set(request, error)
      done()
    })
    app.addHook('onSend', (request, reply, payload, done) => {
      const error = reply.statusCode >= 400 && failed.get(request)
      if (!error) return done(null, payload)
      failed.delete(request)
      pipelineOf(request, reply)
        .rescue(error)
        .then((answer) => done(null, prepare(reply.removeHeader('content-length'), answer) ?? null), done)
    })
    ready()
  }

  return {
    ...checks(instance, enforce),
    ...actions<T, FastifyRequest | IncomingMessage>(instance, (request, setsCookies) => {
      if (!('raw' in request)) return open(request)
      if (setsCookies && !('auth' in request))
        throw new TypeError('sanctum-ts: login and csrfToken need app.register(guard.plugin())')
      return open(request.raw, undefined, request)
    }),
    plugin(...args: unknown[]) {
      // Fastify takes the method itself for the plugin. It catches no error of a plugin, so this one is passed to it.
      const [, , ready] = args
      if (typeof ready === 'function') ready(uncalled('plugin'))
      else refuseExtra('plugin', args)
      // What fastify-plugin sets: the hooks belong to the scope that registers us.
      return Object.assign(plugin, {
        [Symbol.for('skip-override')]: true,
        [Symbol.for('fastify.display-name')]: 'sanctum-ts',
      })
    },
  }
}
