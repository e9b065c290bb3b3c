// Laravel's sessions as attributes, whichever driver keeps them and whether or not they are encrypted.

import { createBatch } from '../data/batch.ts'
import type { Data } from '../data/data.ts'
import { isTimeout } from '../data/deadline.ts'
import { fixedWhile, type Tenant } from '../data/tenants.ts'
import { MINUTE, wholeSeconds } from '../values/duration.ts'
import { messageOf } from '../values/redact.ts'
import { type Attributes, readAttributes } from './codec/attributes.ts'
import { decrypter, encrypter, keyBytes } from './codec/encrypter.ts'
import { serializeString, unserializeString } from './codec/php.ts'
import { databaseHandler } from './handlers/database.ts'
import { folderHandler } from './handlers/folder.ts'
import type { Handler, NewSession, StoredSession } from './handlers/handler.ts'
import { redisHandler } from './handlers/redis.ts'
import { loginAttributes } from './login-attributes.ts'
import { type Memory, memoryByTenant } from './memory.ts'
import type { Settings } from './options.ts'

/** Each of Laravel's requests rewrites the session, so a change may have to be made again on the newer contents. */
const UPDATE_ATTEMPTS = 4

/** A session's id, or its contents in base64. A driver's error may quote either, and neither belongs in a log. */
const SECRET_TEXT = /[A-Za-z0-9+/]{100,}=*|[A-Za-z0-9]{40,}/g

export interface LaravelSession extends StoredSession {
  attributes: Attributes
  /** Whether `payload` still has what this side wrote for an earlier login. `attributes` does not show it. */
  hasLeftovers?: boolean
}

export interface LaravelSessions {
  /** `SESSION_LIFETIME`, in milliseconds. */
  idle: number
  /** Whether the driver files sessions by user. */
  hasIndex: boolean
  /** What the driver cannot promise about ending a user's sessions. */
  limit: string | undefined
  /** Calls the driver within the store's deadline. */
  call<T>(use: (handler: Handler) => Promise<T>): Promise<T>
  /** Undefined if the contents cannot be read. */
  open(stored: StoredSession): LaravelSession | undefined
  isLive(session: Pick<StoredSession, 'lastActivity'>, now: number): boolean
  /** Whether a live session has this id, and `find` leaves it out for its size. */
  isTooLarge(id: string, now: number): Promise<boolean>
  /** The live sessions among these ids, in their order. */
  find(ids: readonly string[], now: number): Promise<LaravelSession[]>
  /** Whether the stored activity is old enough to be written again. */
  isDue(session: Pick<StoredSession, 'lastActivity'>, now: number): boolean
  touch(id: string, now: number): Promise<void>
  insert(session: Omit<NewSession, 'payload'>, attributes: Attributes): Promise<LaravelSession>
  delete(id: string): Promise<boolean>
  /** Stores what `change` makes of the newest contents, unless it gives undefined. Gives the session, if it still exists. */
  update(
    session: LaravelSession,
    change: (attributes: Attributes) => Attributes | undefined,
    now: number,
  ): Promise<LaravelSession | undefined>
  /** Makes a place for notes about sessions, which no other tenant sees. */
  memory<T>(): Memory<T>
}

function handlerFor({ sessions }: Settings, idle: number): Handler {
  if ('database' in sessions) return databaseHandler(sessions.database, sessions.table)
  if ('redis' in sessions) return redisHandler(sessions.redis, sessions.prefix, idle)
  return folderHandler(sessions.folder)
}

function withoutSecrets(error: unknown): never {
  throw new Error(`Laravel's sessions: ${messageOf(error).replace(SECRET_TEXT, '[hidden]')}`)
}

/** Outside an instance, nothing is batched, and the caller sets the deadline. */
export function laravelSessions(settings: Settings, idle: number, data?: Data): LaravelSessions {
  const handler = handlerFor(settings, idle)
  const decrypt = decrypter(settings.cipher, [settings.key, ...settings.previousKeys].map(keyBytes))
  const encrypt = encrypter(settings.cipher, keyBytes(settings.key))
  const logins = loginAttributes(settings)
  const interval = Math.min(MINUTE, idle / 4)

  const withDeadline = data?.caller('laravelSession')
  const call: LaravelSessions['call'] = (use) => {
    const work = () => use(handler).catch(withoutSecrets)
    return withDeadline ? withDeadline(work, 'sessions') : work()
  }

  async function read(ids: readonly string[], now: number): Promise<Map<string, StoredSession>> {
    const found = await call((handler) => handler.read(ids, now))
    // MySQL compares ids without their case, so a row is taken only under the id that it has.
    return new Map(found.map((stored) => [stored.id, stored]))
  }
  const fixed = fixedWhile(handler.isFixed)
  const tenant = (): Tenant | undefined => (data ? data.tenants.sharing(fixed) : fixed())
  const batch = data && createBatch<string, Map<string, StoredSession>>(data.tenants)
  const touchedAt = memoryByTenant<number>(tenant)

  function decrypted(payload: Buffer): Buffer | undefined {
    const plain = decrypt(payload.toString('latin1'))
    return plain && unserializeString(plain)
  }

  const toStore = ({ payload }: Attributes): Buffer =>
    settings.encrypt ? Buffer.from(encrypt(serializeString(payload))) : payload

  const isLive: LaravelSessions['isLive'] = (session, now) => session.lastActivity >= wholeSeconds(now) - idle

  const open: LaravelSessions['open'] = (stored) => {
    const payload = settings.encrypt ? decrypted(stored.payload) : stored.payload
    const attributes = payload && readAttributes(payload)
    if (!attributes) return undefined
    const current = logins.withoutLeftovers(attributes, stored.id)
    return { ...stored, attributes: current, hasLeftovers: current !== attributes }
  }

  async function findOne(id: string, now: number): Promise<LaravelSession | undefined> {
    const sharing = batch && tenant()
    // One session that cannot be read must not fail its neighbours.
    const orAlone = (error: unknown) => (isTimeout(error) ? Promise.reject(error) : read([id], now))
    const found = await (sharing ? batch(sharing, id, (ids) => read(ids, now)).catch(orAlone) : read([id], now))
    const stored = found.get(id)
    return stored && isLive(stored, now) ? open(stored) : undefined
  }

  return {
    idle,
    hasIndex: handler.idsOfUser !== undefined,
    limit: handler.limit,
    call,
    open,
    isLive,
    async isTooLarge(id, now) {
      const lastActivity = await call((handler) => handler.activityIfTooLarge(id, now))
      return lastActivity !== undefined && isLive({ lastActivity }, now)
    },
    memory: () => memoryByTenant(tenant),
    find: async (ids, now) =>
      (await Promise.all(ids.map((id) => findOne(id, now)))).filter((each) => each !== undefined),
    isDue: (session, now) => now - session.lastActivity >= interval,
    async touch(id, now) {
      // Requests that arrive together all read the old time. The first writes for them all.
      if (now - (touchedAt.get(id) ?? -Infinity) < interval) return
      touchedAt.set(id, now)
      await call((handler) => handler.touch(id, now))
    },
    async insert(session, given) {
      const attributes = logins.boundTo(given, session.id)
      const stored = { ...session, payload: toStore(attributes) }
      await call((handler) => handler.insert(stored))
      return { ...stored, attributes }
    },
    delete: (id) => call((handler) => handler.delete(id)),
    async update(session, change, now) {
      let newest: LaravelSession | undefined = session
      for (let attempt = 0; attempt < UPDATE_ATTEMPTS; attempt++) {
        const changed = newest && change(newest.attributes)
        if (!newest || !changed) return newest
        const attributes = logins.boundTo(changed, session.id)
        const [old, payload] = [newest.payload, toStore(attributes)]
        if (await call((handler) => handler.replace(session.id, old, payload)))
          return { ...newest, payload, attributes, hasLeftovers: false }
        newest = await findOne(session.id, now)
      }
      return call(() => Promise.reject(new Error('the session was rewritten each time that we tried to change it')))
    },
  }
}
