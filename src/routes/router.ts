import type { Pusher } from '../broadcasting/pusher.ts'
import type { Core } from '../http/core.ts'
import type { RequestPipeline } from '../http/pipeline.ts'
import { badOption } from '../values/option.ts'
import { broadcastingRoutes } from './broadcasting.ts'
import { mobileTokenRoute, refreshRoute } from './mobile.ts'
import type { RouteSettings } from './options.ts'
import type { Handler, Outcome, Route } from './route.ts'
import { csrfCookieRoute, loginRoutes, sessionRoutes, userRoute } from './spa.ts'
import { tokenRoutes } from './tokens.ts'

export interface Router {
  /** For frameworks that must be told of a route before a request reaches it. */
  list: { method: Route[0]; path: string }[]
  match(method: string, path: string): ((exchange: RequestPipeline) => Promise<Outcome>) | undefined
}

function routesOf(core: Core, on: RouteSettings, pusher: Pusher | undefined): Route[] {
  if ((on.login || on.mobileToken) && !core.owners.users.provider.findByEmail) {
    throw badOption('createSanctum option "users"', 'needs findByEmail for routes.login and routes.mobileToken')
  }
  return [
    ...(on.csrfCookie && !core.cededCookie ? [csrfCookieRoute(on.csrfCookie)] : []),
    ...(on.login ? loginRoutes(core, on.login) : []),
    ...(on.user ? [userRoute(core, on.user)] : []),
    ...(on.sessions ? sessionRoutes(core, on.sessions) : []),
    ...(on.tokens ? tokenRoutes(core, on.tokens) : []),
    ...(on.mobileToken ? [mobileTokenRoute(core, on.mobileToken, on.refresh !== false)] : []),
    ...(on.refresh ? [refreshRoute(core, on.refresh)] : []),
    ...(on.broadcasting ? broadcastingRoutes(core, on.broadcasting, pusher) : []),
  ]
}

/**
 * Paths match as they are written, with or without Laravel's trailing slash. Any other spelling is the app's. Checks
 * and throttles live in the handlers, so no spelling reaches one without them.
 */
export function createRouter(core: Core, settings: RouteSettings, pusher: Pusher | undefined): Router {
  const routes = routesOf(core, settings, pusher)
  const handlers = {
    GET: new Map<string, Handler>(),
    POST: new Map<string, Handler>(),
    DELETE: new Map<string, Handler>(),
  }
  for (const [method, path, handler] of routes) {
    if (handlers[method].has(settings.prefix + path))
      throw badOption('createSanctum option "routes"', `has ${method} ${path} twice`)
    handlers[method].set(settings.prefix + path, handler)
  }

  return {
    list: routes.map(([method, path]) => ({ method, path: settings.prefix + path })),
    match(method, written) {
      const byPath =
        method === 'HEAD' ? handlers.GET : Object.hasOwn(handlers, method) ? handlers[method as Route[0]] : undefined
      const path = written.endsWith('/') ? written.slice(0, -1) : written
      const slash = path.lastIndexOf('/')
      const handler =
        byPath?.get(path) ?? (method === 'DELETE' ? byPath?.get(`${path.slice(0, slash)}/:id`) : undefined)
      return handler && ((exchange) => handler(exchange, path.slice(slash + 1)))
    },
  }
}
