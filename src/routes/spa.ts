import { type Auth, credentialId } from '../http/auth.ts'
import { allFaults } from '../http/body.ts'
import { csrfFault } from '../http/browser/csrf.ts'
import type { Core } from '../http/core.ts'
import { cookieCeded } from '../http/login.ts'
import { content, json, noContent } from '../http/request.ts'
import { requirementsOf } from '../http/requirements.ts'
import { passwordFault } from '../passwords/hashing.ts'
import { emailFault } from '../passwords/passwords.ts'
import type { Session } from '../sessions/sessions.ts'
import { Refusal } from '../values/refusal.ts'
import type { On } from './options.ts'
import { guarded, type Handler, laravelTime, type Route, withInput } from './route.ts'

export function csrfCookieRoute({ path }: On<'csrfCookie'>): Route {
  const handler: Handler = async ({ visit }) => {
    visit.cookieMode = 'always'
    return noContent()
  }
  return ['GET', path, handler]
}

export function loginRoutes(core: Core, { path, logoutPath }: On<'login'>): Route[] {
  if (core.cededCookie) throw cookieCeded(core.cededCookie)

  // CSRF comes first, so that a forged request can neither try a password nor lock an account.
  const logIn: Handler = async (exchange) =>
    csrfFault(exchange.visit) ??
    withInput(exchange, async ({ email, password, remember }) => {
      const fault = allFaults(emailFault(email), passwordFault(password))
      const user = fault ?? (await core.passwords.attempt(email, password, exchange.visit.address))
      if (user instanceof Refusal) return user
      await exchange.login(user, {
        remember: typeof remember !== 'object' && /^(1|true|on|yes)$/i.test(String(remember)),
      })
      return noContent()
    })

  const logOut = guarded(requirementsOf(core, { web: true, owners: [...core.owners.kinds.keys()] }), async (auth) => {
    await auth.logout()
    return noContent()
  })

  return [
    ['POST', path, logIn],
    ['POST', logoutPath, logOut],
  ]
}

export function userRoute(core: Core, { path, owners }: On<'user'>): Route {
  const handler = guarded(requirementsOf(core, { owners }), ({ user, ownerType }) =>
    content('application/json', core.owners.kindOf(user, ownerType).toJson(user)),
  )
  return ['GET', path, handler]
}

function sessionJson(session: Session, currentId: string | undefined): object {
  return {
    id: session.id,
    current: session.id === currentId,
    remember: session.remember,
    ip_address: session.address,
    user_agent: session.userAgent,
    last_used_at: laravelTime(session.lastUsedAt),
    expires_at: laravelTime(session.expiresAt),
    created_at: laravelTime(session.createdAt),
  }
}

export function sessionRoutes(core: Core, { path, owners }: On<'sessions'>): Route[] {
  const { sessions } = core
  const policy = { ...requirementsOf(core, { owners }), sessionOnly: true }
  const idOf = (auth: Auth): string | undefined => credentialId(auth.credential) ?? undefined

  const list = guarded(policy, async (auth) =>
    json((await sessions.list(auth)).map((each) => sessionJson(each, idOf(auth)))),
  )
  const revokeOthers = guarded(policy, (auth) => sessions.revokeAll(auth, idOf(auth)).then(noContent))
  const revoke = guarded(policy, (auth, id) =>
    (id === idOf(auth) ? auth.logout() : sessions.revoke(auth, id)).then(noContent),
  )
  return [
    ['GET', path, list],
    ['DELETE', path, revokeOthers],
    ['DELETE', `${path}/:id`, revoke],
  ]
}
