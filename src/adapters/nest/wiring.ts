// What all guards and filters of one app share. Nest makes one of those for each module.
import type { IncomingMessage, ServerResponse } from 'node:http'
import type { RequestPipeline } from '../../http/pipeline.ts'
import { type RouteRequirements, requirementsOf } from '../../http/requirements.ts'
import type { Router } from '../../http/router.ts'
import { type Instance, instanceOf } from '../../instance.ts'
import { pipelines } from '../node-http.ts'
import { type Handler, isPublic, rulesOf } from './metadata.ts'

/** Under a global prefix that has `api` in it, a built-in route also answers without its own: `/api/user`. */
function withoutSecondApi(router: Router, globalPrefix: () => string): Router {
  let hasApi: boolean | undefined
  return {
    ...router,
    match(method, path) {
      hasApi ??= globalPrefix().split('/').includes('api')
      return router.match(method, path) ?? (hasApi ? router.match(method, `/api${path}`) : undefined)
    },
  }
}

export class Wiring {
  readonly sanctum: object
  readonly instance: Instance
  /** What each call last passed, so that a guard applied twice counts it once. */
  readonly passed = new WeakMap<object, RouteRequirements[]>()
  readonly #open: ReturnType<typeof pipelines>
  readonly #known = new WeakMap<object, WeakMap<object, RouteRequirements[]>>()

  constructor(sanctum: object, globalPrefix: () => string) {
    this.sanctum = sanctum
    this.instance = instanceOf(sanctum)
    this.#open = pipelines({ ...this.instance, router: withoutSecondApi(this.instance.router, globalPrefix) })
  }

  readonly pipelineOf = (request: object, response?: ServerResponse | { raw: ServerResponse }): RequestPipeline => {
    const message = ('raw' in request ? request.raw : request) as IncomingMessage
    return this.#open(message, response && 'raw' in response ? response.raw : response, request)
  }

  /** The checks of a class and of its method, in that order. A public method has none. */
  requirementsOf(type: Handler, method: Handler): RouteRequirements[] {
    const byMethod = this.#known.get(type) ?? new WeakMap<object, RouteRequirements[]>()
    const known = byMethod.get(method)
    if (known) return known
    const all = isPublic(type, method) ? [] : this.#parse(type, method)
    this.#known.set(type, byMethod.set(method, all))
    return all
  }

  /** A method keeps its class's `owners`, `web` and `passive` unless it states its own. */
  #parse(type: Handler, method: Handler): RouteRequirements[] {
    const rules = [...rulesOf(type), ...rulesOf(method)]
    const owners = rules.findLast((rule) => rule.owners)?.owners
    const web = rules.findLast((rule) => rule.web !== undefined)?.web
    const passive = rules.findLast((rule) => rule.passive !== undefined)?.passive
    return [{}, ...rules].map((rule) => requirementsOf(this.instance, { ...rule, owners, web, passive }))
  }
}
