// Adds the routes that are switched on.
import type { Pusher } from '../broadcasting/pusher.ts'
import type { Instance } from '../http/instance.ts'
import { badOption } from '../values/option.ts'
import { withinBodyLimit } from './body.ts'
import { broadcastingRoutes } from './broadcasting.ts'
import { confirmPasswordRoutes } from './confirm-password.ts'
import { mobileTokenRoute, refreshRoute } from './mobile.ts'
import type { RouteSettings } from './options.ts'
import { sessionRoutes } from './sessions.ts'
import { csrfCookieRoute, loginRoutes, logoutRoute, userRoute } from './spa.ts'
import { tokenRoutes } from './tokens.ts'

/** `logout` follows `login` unless it is set. */
function logoutPathOf({ login, logout }: RouteSettings): string | undefined {
  if (logout === false || (logout === undefined && !login)) return undefined
  return logout?.path ?? (login ? login.logoutPath : '/logout')
}

export function addRoutes(instance: Instance, on: RouteSettings, pusher: Pusher | undefined): void {
  if ((on.login || on.mobileToken) && !instance.owners.users.provider.findByEmail) {
    throw badOption('createSanctum option "users"', 'needs findByEmail for routes.login and routes.mobileToken')
  }
  const { logins } = instance.sessionSystems
  const logoutPath = logoutPathOf(on)
  const routes = [
    on.csrfCookie && logins && csrfCookieRoute(logins, on.csrfCookie),
    on.login && loginRoutes(instance, on.login),
    logoutPath !== undefined && logoutRoute(instance, logoutPath),
    on.user && userRoute(instance, on.user),
    on.confirmPassword && confirmPasswordRoutes(instance, on.confirmPassword),
    on.sessions && sessionRoutes(instance, on.sessions),
    on.tokens && tokenRoutes(instance, on.tokens),
    on.mobileToken && mobileTokenRoute(instance, on.mobileToken, on.refresh !== false),
    on.refresh && refreshRoute(instance, on.refresh),
    on.broadcasting && broadcastingRoutes(instance, on.broadcasting, pusher),
  ]
  for (const route of routes.flat()) {
    if (route) instance.router.add({ ...route, path: on.prefix + route.path, handler: withinBodyLimit(route.handler) })
  }
}
