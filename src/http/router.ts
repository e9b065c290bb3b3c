// Finds the built-in route for a request. What the routes do is in routes/.
import type { ProvenPassword } from '../passwords/passwords.ts'
import { badOption } from '../values/option.ts'
import type { Refusal } from '../values/refusal.ts'
import type { Auth } from './auth.ts'
import type { Caller } from './caller.ts'
import type { RequestContext } from './context.ts'
import type { Answer } from './request.ts'
import type { RouteRequirements } from './requirements.ts'

export type Attempt = ProvenPassword | Refusal

/** All that a built-in route, or a step of a login, can do with its request. */
export interface RouteRequest {
  readonly context: RequestContext
  /** When we first saw it. */
  readonly began: number
  /** Whom `check` found last. */
  readonly caller: Caller | undefined
  /** How the last `guard.attempt` went. */
  attempt: Attempt | undefined
  /** The hash against which `confirmPassword` has passed. */
  confirmedHash?: string | null
  check(requirements: RouteRequirements, isOptional?: boolean): Promise<Auth | Refusal>
  /** Throws where the host can no longer set a cookie. */
  requireCookies(): void
  afterLogin(): Promise<void>
  afterLogout(): void
}

export type Outcome = Answer | Refusal

/** `id` is the last segment of a path that ends in `/:id`. */
export type Handler = (request: RouteRequest, id: string) => Promise<Outcome>

export interface Route {
  /** Its `operationId` in the OpenAPI description. */
  name: string
  method: 'GET' | 'POST' | 'PATCH' | 'DELETE'
  path: string
  handler: Handler
}

export interface Router {
  list: readonly Route[]
  add(route: Route): void
  match(method: string, path: string): ((request: RouteRequest) => Promise<Outcome>) | undefined
}

/**
 * Paths match as they are written, with or without Laravel's trailing slash. Any other spelling is the app's. Checks
 * and throttles live in the handlers, so no spelling reaches one without them.
 */
export function createRouter(): Router {
  const list: Route[] = []
  const handlers = new Map<string, Map<string, Handler>>()

  return {
    list,
    add(route) {
      const { method, path, handler } = route
      const byPath = handlers.get(method) ?? new Map()
      if (byPath.has(path)) throw badOption('createSanctum option "routes"', `has ${method} ${path} twice`)
      handlers.set(method, byPath.set(path, handler))
      list.push(route)
    },
    match(method, written) {
      const byPath = handlers.get(method === 'HEAD' ? 'GET' : method)
      if (!byPath) return undefined
      const path = written.endsWith('/') ? written.slice(0, -1) : written
      const slash = path.lastIndexOf('/')
      const mayHaveId = method === 'DELETE' || method === 'PATCH'
      const handler = byPath.get(path) ?? (mayHaveId ? byPath.get(`${path.slice(0, slash)}/:id`) : undefined)
      return handler && ((request) => handler(request, path.slice(slash + 1)))
    },
  }
}
