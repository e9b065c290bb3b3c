import type {
  FamilyRecord,
  FamilyStore,
  OwnerRef,
  SessionRecord,
  SessionStore,
  Store,
  ThrottleStore,
  TokenRecord,
  TokenStore,
} from './store.ts'
import { sameOwner } from './store.ts'

const MAX_THROTTLES = 100_000

type Throttle = Awaited<ReturnType<ThrottleStore['hit']>>

/** Keeps everything in this process and forgets it on exit. For tests and first steps. */
export function memoryStore<Extra extends object = object>(): Store<Extra> {
  const tokens = new Map<string, TokenRecord<Extra>>()
  const families = new Map<string, FamilyRecord>()
  const sessions = new Map<string, SessionRecord>()
  const throttles = new Map<string, Throttle>()

  return {
    tokens: memoryTokens(tokens),
    families: memoryFamilies(families),
    sessions: memorySessions(sessions),
    throttles: memoryThrottles(throttles),
    async *prune({ now, expiredBefore, createdBefore, dryRun }) {
      const live = new Set(where(families, (family) => family.expiresAt > now).map((family) => family.tokenId))
      const before = (time: number | null, limit: number | null): boolean =>
        time !== null && limit !== null && time < limit
      const dead = (token: TokenRecord): boolean =>
        !live.has(token.id) && (before(token.expiresAt, expiredBefore) || before(token.createdAt, createdBefore))
      yield {
        tokens: drop(tokens, dead, dryRun),
        families: drop(families, (family) => family.expiresAt <= now || !tokens.has(family.tokenId), dryRun),
        sessions: drop(sessions, (row) => Math.min(row.expiresAt, row.lastUsedAt + row.keepFor) <= now, dryRun),
        throttles: drop(throttles, (throttle) => throttle.resetsAt <= now, dryRun),
      }
    },
    async migrate() {},
  }
}

function where<T>(rows: Map<string, T>, test: (row: T) => boolean): T[] {
  return [...rows.values()].filter(test)
}

function drop<T>(rows: Map<string, T>, test: (row: T) => boolean, dryRun = false): number {
  const doomed = [...rows].filter(([, row]) => test(row))
  if (!dryRun) for (const [key] of doomed) rows.delete(key)
  return doomed.length
}

function change<T>(rows: Map<string, T>, id: string, test: (row: T) => boolean, changes: Partial<T>): boolean {
  const row = rows.get(id)
  if (row === undefined || !test(row)) return false
  rows.set(id, { ...row, ...changes })
  return true
}

function owned<T extends OwnerRef & { id: string }>(rows: Map<string, T>) {
  return {
    findByIds: async (ids: readonly string[]): Promise<T[]> => ids.flatMap((id) => rows.get(id) ?? []),
    list: async (owner: OwnerRef): Promise<T[]> => where(rows, (row) => sameOwner(row, owner)),
    delete: async (owner: OwnerRef, id: string): Promise<boolean> =>
      drop(rows, (row) => row.id === id && sameOwner(row, owner)) > 0,
    deleteAll: async (owner: OwnerRef, exceptId?: string): Promise<number> =>
      drop(rows, (row) => row.id !== exceptId && sameOwner(row, owner)),
  }
}

function memoryTokens<Extra extends object>(rows: Map<string, TokenRecord<Extra>>): TokenStore<Extra> {
  let lastId = 0
  return {
    ...owned(rows),
    async insert(token) {
      const id = String(++lastId)
      rows.set(id, { ...structuredClone(token), id })
      return id
    },
    findByHashes: async (hashes) => where(rows, (row) => hashes.includes(row.hash)),
    replace: async (id, hash, changes) => change(rows, id, (row) => row.hash === hash, changes),
    async touch(ids, time) {
      for (const id of ids)
        change(rows, id, (row) => (row.lastUsedAt ?? 0) < time, { lastUsedAt: time, updatedAt: time })
    },
  }
}

function memoryFamilies(rows: Map<string, FamilyRecord>): FamilyStore {
  return {
    insert: async (family) => void rows.set(family.id, family),
    find: async (id) => rows.get(id),
    findByTokenIds: async (tokenIds) => where(rows, (row) => tokenIds.includes(row.tokenId)),
    advance: async (family) => change(rows, family.id, (row) => row.hash === family.previousHash, family),
    delete: async (id) => void rows.delete(id),
  }
}

function memorySessions(rows: Map<string, SessionRecord>): SessionStore {
  return {
    ...owned(rows),
    insert: async (session) => void rows.set(session.id, session),
    async touch(ids, time) {
      for (const id of ids) change(rows, id, (row) => row.lastUsedAt < time, { lastUsedAt: time })
    },
  }
}

function memoryThrottles(rows: Map<string, Throttle>): ThrottleStore {
  return {
    async hit(key, window, now) {
      const open = rows.get(key)
      // Forgetting a live counter would hand out more guesses, so a full table refuses instead.
      if (!open && rows.size >= MAX_THROTTLES && drop(rows, (row) => row.resetsAt <= now) === 0) {
        throw new Error(`the memory store holds its limit of ${MAX_THROTTLES} throttles`)
      }
      const next = open && open.resetsAt > now ? { ...open, hits: open.hits + 1 } : { hits: 1, resetsAt: now + window }
      rows.set(key, next)
      return next
    },
    clear: async (key) => void rows.delete(key),
  }
}
