import type { GuardSession, SessionGuard } from '../contracts/session-guard.ts'
import { envNumber } from '../env/variables.ts'
import { RequestContext } from '../http/context.ts'
import type { BuiltInGuard, MakeSystem } from '../http/sessions/system.ts'
import { environment } from '../runtime/host.ts'
import { MINUTE } from '../values/duration.ts'
import { badOption } from '../values/option.ts'
import { Refusal } from '../values/refusal.ts'
import type { SanctumRequest } from '../values/request.ts'
import { CSRF_COOKIE } from './cookies.ts'
import { type LaravelSessionOptions, parseSettings, SETTINGS } from './options.ts'
import { createReader, type Reader } from './reader.ts'
import { laravelSystem } from './system.ts'

const STOCK_LIFETIME = 120 * MINUTE

const LOST_LOGIN =
  'has a guard that calls laravelSession({ login: true }) and has lost its other members. Write { ...laravel, find }'

function lifetimeOfProcess(): number | undefined {
  const isSet = environment('SESSION_LIFETIME') !== undefined
  const minutes = isSet ? envNumber(process.env, 'SESSION_LIFETIME', 'a number of minutes', 1) : undefined
  return minutes && minutes * MINUTE
}

/** For an app that calls the guard's `find` itself. An instance uses the session system instead. */
async function findAlone(reader: Reader, request: SanctumRequest, now: number): Promise<GuardSession | undefined> {
  const { sessions, logins, tie, settings } = reader
  const login = reader.loginAmong(await sessions.find(reader.idsIn(request), now))
  if (!login || login instanceof Refusal) return undefined
  const { session, ownerId } = login
  const isDue = sessions.isDue(session, now)
  let presentHash: string | null = null

  async function touch(): Promise<void> {
    if (isDue) await sessions.touch(session.id, now)
    await tie.record(session, presentHash, now)
  }

  return {
    ownerId,
    ownerType: settings.ownerType,
    matchesPassword(hash) {
      presentHash = hash
      return tie.holds(session, hash)
    },
    matchesCsrf: (request) => reader.hasToken(request, session.attributes),
    touch: isDue || logins.recordIn(session.attributes) === null ? touch : undefined,
  }
}

/**
 * Accepts the users who logged in to a Laravel app, by its session cookie. With `login: true`, this side also makes
 * and ends Laravel's sessions. `fromLaravel` makes this guard from the app's `.env`.
 *
 * @example
 * const laravel = laravelSession({ key: process.env.APP_KEY, cookieName: 'laravel-session', sessions: { database: db } })
 * createSanctum({ store, users, stateful, guards: [laravel] })
 */
export function laravelSession(options: LaravelSessionOptions): SessionGuard {
  const settings = parseSettings(options)
  const stated = settings.idle ?? lifetimeOfProcess()
  const alone = createReader(settings, stated ?? STOCK_LIFETIME)

  let isInUse = false

  // A lifetime that is too long would accept a session that Laravel has ended, and then revive it for Laravel too.
  const makeSystem: MakeSystem = (parts) => {
    isInUse = true
    const { idle, isLaravels } = parts.lifetime
    const lifetime = settings.idle ?? (isLaravels ? idle : (stated ?? Math.min(idle, STOCK_LIFETIME)))
    return laravelSystem(createReader(settings, lifetime, parts.data), parts)
  }

  const offers: BuiltInGuard['offers'] = new WeakMap()

  async function find(request: SanctumRequest, now: number): Promise<GuardSession | undefined> {
    if (offers.has(request)) return offers.get(request)
    // An instance has come here through a guard that kept nothing else of ours, and so could end none of these logins.
    if (settings.login && !isInUse && request instanceof RequestContext)
      throw badOption('createSanctum option "guards"', LOST_LOGIN)
    return findAlone(alone, request, now)
  }

  const builtIn: BuiltInGuard = { makeSystem, find, offers }
  const guard = { cookieName: settings.cookieName, csrfName: CSRF_COOKIE, find, builtIn, [SETTINGS]: () => settings }
  return guard
}
