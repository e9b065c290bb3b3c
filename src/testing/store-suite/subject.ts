import assert from 'node:assert/strict'
import { randomBytes } from 'node:crypto'
import type { FamilyRecord, OwnerRef, SessionRecord, Store, TokenRecord } from '../../contracts/store.ts'
import { HOUR, wholeSeconds } from '../../values/duration.ts'

/** The store under test, with ways to fill it. Each `add` gives the record as the store must give it back. */
export interface Subject {
  store: Store
  /** The real time in whole seconds, since a store may expire rows by its own clock. */
  now: number
  owner: OwnerRef
  /** Owners who differ from `owner` in the id alone, in the type alone, and in the type's case alone. */
  strangers: OwnerRef[]
  addToken(changes?: Partial<TokenRecord>): Promise<TokenRecord>
  addFamily(token: TokenRecord, changes?: Partial<FamilyRecord>): Promise<FamilyRecord>
  addSession(changes?: Partial<SessionRecord>): Promise<SessionRecord>
}

export type Checks = Record<string, (subject: Subject) => Promise<void>>

export const RACERS = 12
export const AWKWARD_TEXT = `Zoë's "phone" 密码 🔑 \\ ? $1 %_`

export const newHash = (): string => randomBytes(32).toString('hex')

/** Numbers by value, and UUIDs or ULIDs as text. */
export const byId = (a: string, b: string): number => a.length - b.length || (a < b ? -1 : 1)

export const atOnce = <T>(count: number, call: (index: number) => Promise<T>): Promise<T[]> =>
  Promise.all(Array.from({ length: count }, (_, index) => call(index)))

/** The same records, in any order. They may be instances of a class. */
export function assertRecords<T extends { id: string }>(actual: readonly T[], expected: readonly T[]): void {
  const sorted = (records: readonly T[]): T[] =>
    records.map((record) => ({ ...record })).sort((a, b) => (a.id < b.id ? -1 : 1))
  assert.deepEqual(sorted(actual), sorted(expected))
}

export function createSubject(store: Store, [ownerId, otherId]: readonly [string, string], extra: object): Subject {
  const now = wholeSeconds(Date.now())
  const owner = { ownerType: 'App\\Models\\User', ownerId }
  return {
    store,
    now,
    owner,
    strangers: [
      { ...owner, ownerId: otherId },
      { ...owner, ownerType: 'device' },
      { ...owner, ownerType: owner.ownerType.toLowerCase() },
    ],
    async addToken(changes) {
      const times = { lastUsedAt: null, expiresAt: null, createdAt: now, updatedAt: now }
      const token = { ...owner, name: 'ci', hash: newHash(), abilities: ['*'], ...times, extra, ...changes }
      return { ...token, id: await store.tokens.insert(token) }
    },
    async addFamily(token, changes) {
      const hashes = { id: newHash(), tokenHash: token.hash, hash: newHash(), previousHash: null }
      const family = { ...hashes, tokenId: token.id, refreshedAt: now + 1, expiresAt: now + HOUR + 2, ...changes }
      await store.families.insert(family)
      return family
    },
    async addSession(changes) {
      const client = { remember: false, address: null, userAgent: null }
      const times = { createdAt: now + 1, lastUsedAt: now + 1, keepFor: HOUR, expiresAt: now + 2 * HOUR + 1 }
      const session = { ...owner, id: newHash(), passwordTie: newHash(), ...client, ...times, ...changes }
      await store.sessions.insert(session)
      return session
    },
  }
}
