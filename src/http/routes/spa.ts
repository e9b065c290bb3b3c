import { passwordFault } from '../../passwords/hashing.ts'
import { emailFault } from '../../passwords/passwords.ts'
import type { Session } from '../../sessions/sessions.ts'
import { Refusal } from '../../values/refusal.ts'
import type { Auth } from '../auth.ts'
import { allFaults } from '../body.ts'
import type { Core } from '../core.ts'
import { csrfFault } from '../csrf.ts'
import { cookieCeded } from '../login.ts'
import { policyOf } from '../policy.ts'
import { content, json, noContent } from '../request.ts'
import { guarded, type Handler, laravelTime, type Outcome, type Route, withInput } from './route.ts'
import type { On } from './settings.ts'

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

  const logOut = guarded(policyOf(core, { web: true, owners: [...core.owners.kinds.keys()] }), async (auth) => {
    await auth.logout()
    return noContent()
  })

  return [
    ['POST', path, logIn],
    ['POST', logoutPath, logOut],
  ]
}

export function userRoute(core: Core, { path, owners }: On<'user'>): Route {
  const handler = guarded(policyOf(core, { owners }), ({ user, ownerType }) =>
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
  const policy = policyOf(core, { owners })
  const route = (handle: (auth: Auth, currentId: string | undefined, id: string) => Promise<Outcome>): Handler =>
    guarded(policy, (auth, _, id) =>
      auth.credential.type === 'session'
        ? handle(auth, auth.credential.session?.id, id)
        : new Refusal('session_required', 'Sessions are managed from a session, not with a token.'),
    )

  const list = route(async (auth, currentId) =>
    json((await sessions.list(auth)).map((each) => sessionJson(each, currentId))),
  )
  const revokeOthers = route((auth, currentId) => sessions.revokeAll(auth, currentId).then(noContent))
  const revoke = route(async (auth, currentId, id) => {
    await (id === currentId ? auth.logout() : sessions.revoke(auth, id))
    return noContent()
  })
  return [
    ['GET', path, list],
    ['DELETE', path, revokeOthers],
    ['DELETE', `${path}/:id`, revoke],
  ]
}
