import * as v from 'valibot'
import type { Owners } from '../owners/owners.ts'
import { batched } from '../runtime/batch.ts'
import { LastUsedWriter } from '../runtime/last-used.ts'
import type { Runtime } from '../runtime/runtime.ts'
import type { OwnerRef, SessionRecord, SessionStore } from '../stores/store.ts'
import { positiveDuration } from '../values/duration.ts'
import { group, type Parsed } from '../values/option.ts'
import { sameSecret } from '../values/secret.ts'
import { newCookieSecret, passwordTieOf, sessionIdOf } from './secret.ts'

const MAX_USER_AGENT = 512

export const sessionOptions = {
  session: group({
    idle: v.optional(positiveDuration, '120m'),
    lifetime: v.optional(positiveDuration, '7d'),
    rememberIdle: v.optional(positiveDuration, '30d'),
    rememberLifetime: v.optional(positiveDuration, '400d'),
  }),
}

type Limits = Parsed<typeof sessionOptions>['session']

/** A login on one browser. */
export interface Session extends OwnerRef {
  /** For listings and `revoke`. It is not the cookie's value, and lets no one in. */
  readonly id: string
  readonly remember: boolean
  /** The client's address at login. */
  readonly address: string | null
  readonly userAgent: string | null
  readonly createdAt: Date
  readonly lastUsedAt: Date
  /** When it ends, however much it is used. */
  readonly expiresAt: Date
}

export interface LiveSession {
  secret: string
  user: object
  session: Session
  /** Records the use. It gives a promise only where the request has to wait for the write. */
  use(): Promise<void> | undefined
}

export type SessionStart = Pick<SessionRecord, 'remember' | 'address' | 'userAgent'> & { passwordHash: string | null }

/** Starts, finds, lists and ends sessions. */
export class Sessions {
  readonly activity: LastUsedWriter
  readonly #limits: Limits
  readonly #store: SessionStore
  readonly #owners: Owners
  readonly #runtime: Runtime
  readonly #byId: (id: string) => Promise<Map<string, SessionRecord>>

  constructor(limits: Limits, store: SessionStore, owners: Owners, runtime: Runtime) {
    this.#limits = limits
    this.#store = store
    this.#owners = owners
    this.#runtime = runtime
    this.#byId = batched(runtime, store.findByIds, (record) => record.id)
    this.activity = new LastUsedWriter(runtime, store.touch, Math.min(limits.idle, limits.rememberIdle))
  }

  async start({ ownerType, ownerId }: OwnerRef, start: SessionStart): Promise<{ secret: string; session: Session }> {
    const { remember, address } = start
    const secret = newCookieSecret('session')
    const id = sessionIdOf(secret)
    const now = this.#runtime.now()
    const { idle, lifetime } = this.#limitsOf(remember)
    const record: SessionRecord = {
      id,
      ownerType,
      ownerId,
      passwordTie: passwordTieOf(id, start.passwordHash),
      remember,
      address,
      userAgent: start.userAgent?.slice(0, MAX_USER_AGENT).replace(/[\p{Cc}\p{Cs}]/gu, '') ?? null,
      createdAt: now,
      lastUsedAt: now,
      // One delay for the idle limit to allow for, and one for the write that comes at its very end.
      keepFor: Math.ceil(idle + 2 * this.activity.delay),
      expiresAt: now + lifetime,
    }
    await this.#store.insert(record)
    this.#runtime.events.emit('login', () => ({ ownerType, ownerId, id, remember, address }))
    return { secret, session: this.#present(record) }
  }

  /** `timed_out` is a session that ran out by itself. `ended` is one that is gone, or whose owner or password is. */
  async find(secret: string): Promise<LiveSession | 'timed_out' | 'ended'> {
    const id = sessionIdOf(secret)
    const record = (await this.#byId(id)).get(id)
    if (!record) return 'ended'
    if (this.#isOver(record)) return 'timed_out'
    const kind = this.#owners.kinds.get(record.ownerType)
    const user = await kind?.find(record.ownerId)
    if (!kind || !user || !isTied(record, kind.passwordOf(user))) return 'ended'
    const use = (): Promise<void> | undefined => this.activity.record(id, record.lastUsedAt, this.#runtime.now())
    return { secret, user, session: this.#present(record), use }
  }

  /** Ends the sessions behind these cookies, live or not, and gives what they were. */
  async discard(secrets: readonly string[]): Promise<SessionRecord[]> {
    const records = secrets.length > 0 ? await this.#store.findByIds(secrets.map(sessionIdOf)) : []
    for (const record of records) await this.#store.delete(record, record.id)
    return records
  }

  /** The live sessions, newest first. */
  async list(owner: OwnerRef): Promise<Session[]> {
    const kind = this.#owners.kinds.get(owner.ownerType)
    const [records, user] = await Promise.all([this.#store.list(owner), kind?.find(owner.ownerId)])
    if (!kind || !user) return []
    return records
      .filter((record) => !this.#isOver(record) && isTied(record, kind.passwordOf(user)))
      .sort((a, b) => b.createdAt - a.createdAt)
      .map((record) => this.#present(record))
  }

  async revoke({ ownerType, ownerId }: OwnerRef, id: string): Promise<boolean> {
    const found = /^[0-9a-f]{64}$/.test(id) && (await this.#store.delete({ ownerType, ownerId }, id))
    if (found)
      this.#runtime.events.emit('revoked', () => ({ ownerType, ownerId, credentialType: 'session', id, count: 1 }))
    return found
  }

  async revokeAll({ ownerType, ownerId }: OwnerRef, exceptId?: string): Promise<number> {
    const count = await this.#store.deleteAll({ ownerType, ownerId }, exceptId)
    if (count > 0)
      this.#runtime.events.emit('revoked', () => ({ ownerType, ownerId, credentialType: 'session', id: null, count }))
    return count
  }

  #limitsOf(remember: boolean): { idle: number; lifetime: number } {
    const limits = this.#limits
    return remember ? { idle: limits.rememberIdle, lifetime: limits.rememberLifetime } : limits
  }

  #expiresAt(record: SessionRecord): number {
    return Math.min(record.expiresAt, record.createdAt + this.#limitsOf(record.remember).lifetime)
  }

  #isOver(record: SessionRecord): boolean {
    const now = this.#runtime.now()
    const idleFor = now - this.activity.lastUsed(record.id, record.lastUsedAt)
    const idleLimit = Math.min(this.#limitsOf(record.remember).idle + this.activity.delay, record.keepFor)
    return !(idleFor < idleLimit && now < this.#expiresAt(record))
  }

  #present(record: SessionRecord): Session {
    return {
      id: record.id,
      ownerType: record.ownerType,
      ownerId: record.ownerId,
      remember: record.remember,
      address: record.address,
      userAgent: record.userAgent,
      createdAt: new Date(record.createdAt),
      lastUsedAt: new Date(this.activity.lastUsed(record.id, record.lastUsedAt)),
      expiresAt: new Date(this.#expiresAt(record)),
    }
  }
}

function isTied(record: SessionRecord, passwordHash: string | null): boolean {
  return sameSecret(record.passwordTie, passwordTieOf(record.id, passwordHash))
}
