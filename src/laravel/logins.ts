// With `login: true`: guests' sessions, logins and logouts, made as Laravel makes them.
import type { CsrfToken } from '../http/browser/csrf.ts'
import type { RequestContext } from '../http/context.ts'
import type { Logins } from '../http/sessions/system.ts'
import type { OwnerKind } from '../owners/kind.ts'
import type { Runtime } from '../runtime/runtime.ts'
import { badOption } from '../values/option.ts'
import { Refusal } from '../values/refusal.ts'
import { type Browsers, withNewToken } from './browser.ts'
import type { Attributes } from './codec/attributes.ts'
import { listedId } from './directory.ts'
import { isToken, type Reader, tokenOf } from './reader.ts'
import { NO_REMEMBER_TOKENS, type Remember } from './remember.ts'
import type { LaravelSession } from './sessions.ts'

const NO_TOKEN_FIELD = "A login asked to be remembered, but the provider gives no remember_token for Laravel's cookie."

/** What the parts of a two-way bridge share. */
export interface Bridge {
  reader: Reader
  browsers: Browsers
  remember: Remember
  kind: OwnerKind
  runtime: Runtime
}

export function csrfTokenAmong(reader: Reader, context: RequestContext, all: readonly Attributes[]): CsrfToken {
  return {
    isInHeader: () => all.some((attributes) => reader.hasToken(context, attributes)),
    isInField: (value) => all.some((attributes) => isToken(value, attributes)),
  }
}

export function forgetCookie({ browsers, remember }: Bridge, context: RequestContext): void {
  if (context.cookie(remember.cookie.name) !== undefined) browsers.setRemembered(context, remember.cookie)
}

export function laravelLogins(bridge: Bridge): Logins {
  const { reader, browsers, remember, kind, runtime } = bridge
  const { sessions, logins } = reader
  /** A page may ask for the token once for each of its forms, and all must get the same one. */
  const guests = new WeakMap<RequestContext, Promise<LaravelSession>>()

  /** Laravel's login checks the token against a stored session, so a guest needs one too. */
  function storeGuest(context: RequestContext): Promise<LaravelSession> {
    const guest = guests.get(context) ?? browsers.store(context, withNewToken(browsers.inherit(undefined)))
    guests.set(context, guest)
    return guest
  }

  function currentAmong(found: readonly LaravelSession[]): LaravelSession | undefined {
    const login = reader.loginAmong(found)
    return login && !(login instanceof Refusal) ? login.session : found.at(-1)
  }

  /** The browser's session, with a CSRF token in it. */
  async function presentSession(context: RequestContext): Promise<LaravelSession | undefined> {
    const found = await browsers.sessionsOf(context)
    const session = currentAmong(found)
    const addToken = (attributes: Attributes) => (tokenOf(attributes) ? undefined : withNewToken(attributes))
    return session && sessions.update(session, addToken, runtime.now())
  }

  async function rememberedValue(user: object, hash: string | null): Promise<string | undefined> {
    const value = await remember.valueFor(user, hash)
    if (value === undefined) runtime.reportOnce(remember.isPossible ? NO_TOKEN_FIELD : NO_REMEMBER_TOKENS)
    return value
  }

  return {
    async findCsrfToken(context) {
      const found = (await browsers.sessionsOf(context)).map(({ attributes }) => attributes)
      return found.length > 0 ? csrfTokenAmong(reader, context, found) : undefined
    },

    async ensureCookies(context, occasion) {
      // A 401 stores nothing. A foreign request may have come without the cookies, which new ones would then replace.
      const isRefusal = occasion instanceof Refusal
      if (isRefusal && (occasion.status !== 419 || context.originTrust === 'foreign')) return ''
      const now = runtime.now()
      const present = await presentSession(context)
      const sent = reader.csrfCookie.valuesIn(context.header('cookie'))
      // Laravel still reads such a session, and a guest's cookies would take it from the browser.
      if (!present && (await browsers.hasTooLarge(context))) return sent.at(-1) ?? ''
      const session = present ?? (await storeGuest(context))
      const isDue = !isRefusal && sessions.isDue(session, now)
      if (isDue) await runtime.behind(sessions.touch(session.id, now))
      const hasCookie = sent.includes(tokenOf(session.attributes) ?? '')
      if (occasion !== 'form' || isDue || !hasCookie) browsers.handOut(context, session)
      return tokenOf(session.attributes) ?? ''
    },

    async start(context, { owner, user, passwordHash, remember: asked, inherits }) {
      const { ownerType, ownerId } = owner
      // Laravel's session holds a bare id, so any other owner would pass for the user with the same one.
      if (ownerType !== kind.type)
        throw badOption('login', `was given a ${ownerType}. Laravel's guard is for ${kind.type}`)

      const sent = remember.sentWith(context)
      const wasRemembered = sent?.ownerId === ownerId && remember.hasTokenOf(sent, user)
      const remembered = (asked ?? wasRemembered) ? await rememberedValue(user, passwordHash) : undefined

      const old = await browsers.sessionsOf(context)
      const inherited = browsers.inherit(currentAmong(old)?.attributes, ownerId)
      // Without a new proof, the login is as fresh as the one before it, or not at all.
      const at = inherits ? inherits.confirmedAt : runtime.now()
      const [fresh, stale] = remembered ? (['remember', 'recall'] as const) : (['login', 'renew'] as const)
      const start = { how: at === undefined ? stale : fresh, at: at ?? runtime.now() }
      const session = await browsers.store(
        context,
        logins.withLogin(withNewToken(inherited), ownerId, passwordHash, start),
      )
      return {
        id: listedId(session.id),
        remember: remembered !== undefined,
        isStored: async () => (await sessions.find([session.id], runtime.now())).length > 0,
        takeBack: () => sessions.delete(session.id),
        async handOut() {
          await Promise.all(old.map(({ id }) => sessions.delete(id)))
          browsers.handOut(context, session)
          if (remembered) browsers.setRemembered(context, remember.cookie, remembered)
          else forgetCookie(bridge, context)
        },
      }
    },
  }
}
