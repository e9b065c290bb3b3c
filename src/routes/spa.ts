import type { Instance } from '../http/instance.ts'
import { finishChallenge } from '../http/login/challenge.ts'
import { logout } from '../http/login/logout.ts'
import { loginWithPassword } from '../http/login/password.ts'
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

export function loginRoutes(instance: Instance, { path, challengePath, fortify }: On<'login'>): Route[] {
  instance.sessionSystems.requireLogins()
  const login: Handler = async (request) => {
    const result = await loginWithPassword(instance, request, () => readInput(request.context), { fortify })
    if (result instanceof Refusal) return result
    return fortify || result.twoFactor ? json({ two_factor: result.twoFactor }) : noContent()
  }
  const challenge: Handler = async (request) => {
    const user = await finishChallenge(instance, request, () => readInput(request.context))
    return user instanceof Refusal ? user : noContent()
  }
  const routes: Route[] = [{ name: 'login', method: 'POST', path, handler: login }]
  if (instance.secondFactor.isOn)
    routes.push({ name: 'twoFactorChallenge', method: 'POST', path: challengePath, handler: challenge })
  return routes
}

export function logoutRoute(instance: Instance, path: string): Route {
  const anyOwner = requirementsOf(instance, { web: true, owners: instance.owners.types })
  const handler: Handler = async (request) => (await logout(instance, request, anyOwner)) ?? noContent()
  return { name: 'logout', method: 'POST', path, handler }
}

export function userRoute(instance: Instance, { path, owners }: On<'user'>): Route {
  const handler = guarded(requirementsOf(instance, { owners }), ({ user, ownerType }) =>
    content('application/json', instance.owners.kindOf(user, ownerType).ownerJson(user)),
  )
  return { name: 'user', method: 'GET', path, handler }
}
