// Laravel's sessions behind the interface that our own have. Without `login`, only the reading part is there.
import type { RequestContext } from '../http/context.ts'
import {
  ENDED,
  type MakeSystem,
  recalledCredentials,
  type SessionSystem,
  type VerifiedSession,
} from '../http/sessions/system.ts'
import { SECOND } from '../values/duration.ts'
import { badOption } from '../values/option.ts'
import { Refusal, SanctumError } from '../values/refusal.ts'
import { clientOf, createBrowsers, newSessionId, withNewToken } from './browser.ts'
import type { Attributes } from './codec/attributes.ts'
import { laravelDirectory, listed, listedId } from './directory.ts'
import { fortifyChallenge } from './fortify.ts'
import { CONFIRMED_AT } from './login-attributes.ts'
import { type Bridge, csrfTokenAmong, laravelLogins } from './logins.ts'
import { endPresented, logOut } from './logout.ts'
import { type Reader, tokenOf } from './reader.ts'
import { createRemember, type Recaller } from './remember.ts'
import type { LaravelSession } from './sessions.ts'

export function laravelSystem(reader: Reader, { runtime, owners }: Parameters<MakeSystem>[0]): SessionSystem {
  const { settings } = reader
  const kind = owners.stored(settings.ownerType ?? owners.users.type)
  if (!kind && settings.login) throw badOption('laravelSession option "ownerType"', 'must be a key of owners')
  if (!kind) return { find: () => undefined }

  const browsers = createBrowsers(reader, runtime)
  const remember = createRemember(reader, kind)
  const bridge: Bridge = { reader, browsers, remember, kind, runtime }
  return {
    find: (context) => findSession(bridge, context),
    ...(settings.login && {
      logins: laravelLogins(bridge),
      endPresented: (context) => endPresented(bridge, context),
      challenge: kind === owners.users ? fortifyChallenge(bridge) : undefined,
      directory: laravelDirectory(reader, kind, remember, runtime),
    }),
  }
}

async function findSession(bridge: Bridge, context: RequestContext): Promise<VerifiedSession | Refusal | undefined> {
  const { reader, browsers, remember } = bridge
  const found = await browsers.sessionsOf(context)
  const login = reader.loginAmong(found)
  if (login instanceof Refusal) return login
  const user = login && (await ownerOf(bridge, context, login.session, login.ownerId))
  if (login && user) return verified(bridge, context, login.session, user)

  const recaller = reader.settings.login ? remember.sentWith(context) : undefined
  const remembered = recaller && (await remember.verify(recaller))
  return recaller && remembered && recalled(bridge, context, found, recaller, remembered)
}

/** The owner of a login, if they may get in and still have the password that they logged in with. */
async function ownerOf(
  { reader, remember, kind, runtime }: Bridge,
  context: RequestContext,
  session: LaravelSession,
  ownerId: string,
): Promise<object | undefined> {
  const { tie } = reader
  const user = await kind.find(ownerId)
  if (!user) return undefined
  const hash = kind.password.hashOf(user)
  const orReport = (error: unknown): true => {
    runtime.report(error)
    return true
  }
  // The answer waits for this one write: the password may be changed as soon as the user has it.
  if (tie.holds(session, hash))
    return (await tie.record(session, hash, runtime.now()).catch(orReport)) ? user : undefined

  // Laravel would answer an emptied session with a new login by the remember cookie, and may not check its password.
  if (context.cookie(remember.cookie.name) === undefined) await tie.release(session, runtime.now()).catch(orReport)
  return undefined
}

function verified(
  bridge: Bridge,
  context: RequestContext,
  session: Omit<LaravelSession, 'payload'>,
  user: object,
): VerifiedSession {
  const { reader, browsers, kind, runtime } = bridge
  const { sessions, logins, settings } = reader
  const { id, attributes } = session
  const owner = { ownerType: kind.type, ownerId: logins.ownerOf(attributes) ?? '' }

  function confirmedAt(): number | undefined {
    const [seconds, start] = [attributes.get(CONFIRMED_AT), logins.startOf(attributes)]
    const isFresh = start?.how === 'login' || start?.how === 'remember'
    const times = [...(isFresh ? [start.at] : []), ...(typeof seconds === 'bigint' ? [Number(seconds) * SECOND] : [])]
    return times.length > 0 ? Math.max(...times) : undefined
  }

  async function findAgain(): Promise<LaravelSession | undefined> {
    const [stored] = await sessions.find([id], runtime.now())
    return stored && logins.ownerOf(stored.attributes) === owner.ownerId ? stored : undefined
  }

  const credential = { type: 'session', session: settings.login ? listed(reader, owner, session) : null } as const
  if (logins.startOf(attributes)?.how === 'recall') recalledCredentials.add(credential)

  return {
    owner,
    user,
    credential,
    csrfToken: () => csrfTokenAmong(reader, context, [attributes]),
    use() {
      const now = runtime.now()
      if (!sessions.isDue(session, now)) return undefined
      if (settings.login) browsers.handOut(context, session, true)
      return runtime.behind(sessions.touch(id, now))
    },
    async end() {
      if (!settings.login) throw new SanctumError('session_required', 'Another app made this login. Log out there.')
      return logOut(bridge, context, user, attributes)
    },
    isStored: async () => (await findAgain()) !== undefined,
    async recheck() {
      const [stored, now] = await Promise.all([findAgain(), kind.find(owner.ownerId)])
      return stored && now && reader.tie.holds(stored, kind.password.hashOf(now)) ? undefined : ENDED
    },
    history: async () => ({ startedAt: logins.startOf(attributes)?.at, confirmedAt: confirmedAt() }),
    isConfirmedSince: async (time) => Number(confirmedAt()) >= time,
    async confirm() {
      if (!settings.login) return new Refusal('session_required', 'Another app made this login. Confirm it there.')
      const now = runtime.now()
      const confirm = (newest: Attributes): Attributes | undefined =>
        logins.ownerOf(newest) === owner.ownerId ? logins.withConfirmation(newest, Math.floor(now / SECOND)) : undefined
      const [stored] = await sessions.find([id], now)
      const updated = stored && (await sessions.update(stored, confirm, now))
      return updated && logins.ownerOf(updated.attributes) === owner.ownerId ? undefined : ENDED
    },
  }
}

/**
 * A login by the remember cookie. Its session is stored only once a route admits the request. As in Laravel it keeps
 * a guest's data and CSRF token. The guest's session is left, since other requests of the page are being sent with it.
 */
function recalled(
  bridge: Bridge,
  context: RequestContext,
  found: readonly LaravelSession[],
  recaller: Recaller,
  user: object,
): VerifiedSession {
  const { reader, browsers, remember, kind, runtime } = bridge
  const { ownerId } = recaller
  const inherited = browsers.inherit(found.at(-1)?.attributes, ownerId)
  const withToken = tokenOf(inherited) ? inherited : withNewToken(inherited)
  const at = runtime.now()
  const attributes = reader.logins.withLogin(withToken, ownerId, kind.password.hashOf(user), { how: 'recall', at })
  const id = newSessionId()
  const session = verified(bridge, context, { id, attributes, lastActivity: at, client: clientOf(context) }, user)

  let isUsed = false

  async function store(): Promise<void> {
    const stored = await browsers.store(context, attributes, id)
    isUsed = true
    // `revokeAll` replaces the token and then deletes. So either it finds this session, or we find the new token.
    if (!(await remember.verify(recaller))) {
      await reader.sessions.delete(id)
      throw new SanctumError(ENDED.reason, ENDED.hint)
    }
    browsers.handOut(context, stored)
    runtime.events.emit('login', () => ({
      ...session.owner,
      id: listedId(id),
      remember: true,
      address: context.address,
    }))
  }

  const isRemembered = async (): Promise<boolean> => (await remember.verify(recaller)) !== undefined
  return {
    ...session,
    // Without a session, the cookie alone carries this request.
    async use() {
      const wouldReplace = found.length === 0 && (await browsers.hasTooLarge(context))
      if (!wouldReplace && remember.mayStartSession(context, at)) await store()
    },
    async confirm() {
      if (!isUsed) await store()
      return session.confirm()
    },
    isStored: () => (isUsed ? session.isStored() : isRemembered()),
    recheck: async () => (isUsed ? session.recheck() : (await isRemembered()) ? undefined : ENDED),
  }
}
