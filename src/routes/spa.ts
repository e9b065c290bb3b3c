import type { Instance } from '../http/instance.ts'
import { content, json, noContent } from '../http/request.ts'
import { requirementsOf } from '../http/requirements.ts'
import type { Handler, Route } from '../http/router.ts'
import type { Logins } from '../http/sessions/system.ts'
import { Refusal } from '../values/refusal.ts'
import { readInput } from './body.ts'
import type { On } from './options.ts'
import { guarded } from './route.ts'

export function csrfCookieRoute(logins: Logins, { path }: On<'csrfCookie'>): Route {
  const handler: Handler = async ({ context }) => {
    await logins.ensureCookies(context, 'csrf_route')
    return noContent()
  }
  return { name: 'csrfCookie', method: 'GET', path, handler }
}

export function loginRoute(instance: Instance, { path, fortify }: On<'login'>): Route {
  instance.sessionSystems.requireLogins()
  const handler: Handler = async (request) => {
    const user = await request.loginWithPassword(() => readInput(request.context))
    if (user instanceof Refusal) return user
    return fortify ? json({ two_factor: false }) : noContent()
  }
  return { name: 'login', method: 'POST', path, handler }
}

export function logoutRoute(instance: Instance, path: string): Route {
  const anyOwner = requirementsOf(instance, { web: true, owners: instance.owners.types })
  return { name: 'logout', method: 'POST', path, handler: guarded(anyOwner, (auth) => auth.logout().then(noContent)) }
}

export function userRoute(instance: Instance, { path, owners }: On<'user'>): Route {
  const handler = guarded(requirementsOf(instance, { owners }), ({ user, ownerType }) =>
    content('application/json', instance.owners.kindOf(user, ownerType).ownerJson(user)),
  )
  return { name: 'user', method: 'GET', path, handler }
}
