import { newestFirst, oldestFirst, pageOf, sameOwner, sameRights } from '../contracts/records.ts'
import type {
  FamilyRecord,
  FamilyStore,
  NoteStore,
  OwnerRef,
  SessionRecord,
  SessionStore,
  Store,
  ThrottleStore,
  TicketRecord,
  TicketStore,
  TokenRecord,
  TokenStore,
} from '../contracts/store.ts'
import { withShortcut } from '../data/shortcuts.ts'
import { fixedWhile } from '../data/tenants.ts'

const MAX_THROTTLES = 100_000

type Throttle = Awaited<ReturnType<ThrottleStore['hit']>>
type Note = { text: string; expiresAt: number }

/** Keeps everything in this process and forgets it on exit. For tests and first steps. */
export function memoryStore<Extra extends object = object>(): Store<Extra> {
  const tokens = new Map<string, TokenRecord<Extra>>()
  const families = new Map<string, FamilyRecord>()
  const sessions = new Map<string, SessionRecord>()
  const throttles = new Map<string, Throttle>()
  const notes = new Map<string, Note>()
  const tickets = new Map<string, TicketRecord>()
  const shortcut = { fixed: fixedWhile(() => true) }
  const fixed = <Part extends object>(part: Part): Part => withShortcut(part, shortcut)

  return {
    tokens: fixed(memoryTokens(tokens)),
    families: fixed(memoryFamilies(families)),
    sessions: fixed(memorySessions(sessions)),
    throttles: fixed(memoryThrottles(throttles)),
    notes: fixed(memoryNotes(notes)),
    tickets: fixed(memoryTickets(tickets)),
    async *prune({ now, expiredBefore, createdBefore, dryRun }) {
      const live = new Set(where(families, (family) => family.expiresAt > now).map((family) => family.tokenId))
      const before = (time: number | null, limit: number | null): boolean =>
        time !== null && limit !== null && time < limit
      const dead = (token: TokenRecord): boolean =>
        !live.has(token.id) &&
        !token.unreadable &&
        (before(token.expiresAt, expiredBefore) || before(token.createdAt, createdBefore))
      drop(notes, (note) => note.expiresAt <= now, dryRun)
      drop(tickets, (ticket) => ticket.expiresAt <= now, dryRun)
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
    deleteSome: owned(rows).deleteAll,
    async insert(token) {
      const id = String(++lastId)
      rows.set(id, { ...structuredClone(token), id })
      return id
    },
    findByHashes: async (hashes) => where(rows, (row) => hashes.includes(row.hash)),
    replace: async (id, hash, changes) => change(rows, id, (row) => row.hash === hash, changes),
    update: async (id, hash, edit, expected) => {
      const { extra, ...fields } = structuredClone(edit)
      const given = Object.fromEntries(Object.entries(fields).filter(([, value]) => value !== undefined))
      const isAsExpected = (row: TokenRecord): boolean => row.hash === hash && sameRights(row, expected ?? row)
      return change(rows, id, isAsExpected, { ...given, extra: { ...rows.get(id)?.extra, ...extra } })
    },
    listPage: async (owner, page) =>
      pageOf(
        where(rows, (row) => sameOwner(row, owner)),
        oldestFirst,
        page,
      ),
    async listBetween(field, { from, until }, page) {
      const isInRange = (time: number | null): boolean => time !== null && time > from && time <= until
      return pageOf(
        where(rows, (row) => isInRange(row[field])),
        oldestFirst,
        page,
      )
    },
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
    listPage: async (owner, page) =>
      pageOf(
        where(rows, (row) => sameOwner(row, owner)),
        newestFirst,
        page,
      ),
    clear: async () => drop(rows, () => true),
    async touch(ids, time) {
      for (const id of ids) change(rows, id, (row) => row.lastUsedAt < time, { lastUsedAt: time })
    },
  }
}

function memoryTickets(rows: Map<string, TicketRecord>): TicketStore {
  return {
    insert: async (ticket) => void rows.set(ticket.id, ticket),
    find: async (id) => rows.get(id),
    take: async (ticket) =>
      rows.has(ticket.id) && drop(rows, (row) => row.purpose === ticket.purpose && sameOwner(row, ticket)) > 0,
    deleteAll: async (owner) => drop(rows, (row) => sameOwner(row, owner)),
  }
}

function memoryThrottles(rows: Map<string, Throttle>): ThrottleStore {
  async function hitMany(key: string, count: number, window: number, now: number): Promise<Throttle> {
    const open = rows.get(key)
    // Forgetting a live counter would hand out more guesses, so a full table refuses instead.
    if (!open && rows.size >= MAX_THROTTLES && drop(rows, (row) => row.resetsAt <= now) === 0) {
      throw new Error(`the memory store holds its limit of ${MAX_THROTTLES} throttles`)
    }
    const { hits, resetsAt } = open && open.resetsAt > now ? open : { hits: 0, resetsAt: now + window }
    const next = { hits: hits + count, resetsAt }
    rows.set(key, next)
    return next
  }
  return {
    hitMany,
    hit: (key, window, now) => hitMany(key, 1, window, now),
    async undo(key, resetsAt) {
      const hits = rows.get(key)?.hits ?? 0
      change(rows, key, (row) => row.resetsAt === resetsAt && hits > 0, { hits: hits - 1 })
    },
    clear: async (key) => void rows.delete(key),
  }
}

function memoryNotes(rows: Map<string, Note>): NoteStore {
  let sweepAt = 1000
  return {
    async put(key, text, expiresAt, now) {
      if (rows.size >= sweepAt) {
        drop(rows, (note) => note.expiresAt <= now)
        sweepAt = Math.max(1000, 2 * rows.size)
      }
      rows.set(key, { text, expiresAt })
      return true
    },
    async get(key, now) {
      const note = rows.get(key)
      return note && note.expiresAt > now ? note.text : undefined
    },
  }
}
