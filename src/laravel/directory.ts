// Lists and ends an owner's Laravel sessions.

import type { OwnerRef } from '../contracts/store.ts'
import type { OwnerKind } from '../owners/kind.ts'
import type { Runtime } from '../runtime/runtime.ts'
import type { Session, SessionDirectory } from '../sessions/session.ts'
import { sha256 } from '../values/secret.ts'
import { SESSION_ID } from './handlers/handler.ts'
import type { Reader } from './reader.ts'
import { NO_REMEMBER_TOKENS, type Remember } from './remember.ts'
import type { LaravelSession } from './sessions.ts'

const PAGE = 256

const OTHERS_REMEMBERED =
  "Laravel's remember cookies were ended only for users who had a session. To end all, empty the remember_token column."

/** A session's own id is its secret, so listings show a hash of it. */
export const listedId = (id: string): string => sha256(id)

/** Laravel records no start, and has no limit but the idle one. */
export function listed(
  { logins, sessions }: Reader,
  owner: OwnerRef,
  { id, attributes, lastActivity, client }: Omit<LaravelSession, 'payload'>,
): Session {
  const start = logins.startOf(attributes)
  return {
    id: listedId(id),
    ownerType: owner.ownerType,
    ownerId: owner.ownerId,
    remember: start?.how === 'remember' || start?.how === 'recall',
    address: client?.address ?? null,
    userAgent: client?.userAgent ?? null,
    createdAt: new Date(start?.at ?? lastActivity),
    lastUsedAt: new Date(lastActivity),
    expiresAt: new Date(lastActivity + sessions.idle),
  }
}

export function laravelDirectory(
  reader: Reader,
  kind: OwnerKind,
  remember: Remember,
  runtime: Runtime,
): SessionDirectory {
  const { sessions, logins, settings, tie } = reader
  // `user_id` is the owner on Laravel's default guard, so it finds no other guard's logins.
  const isIndexed = sessions.hasIndex && settings.guard === settings.defaultGuard && settings.ownerType === undefined
  const isOurs = (owner: OwnerRef): boolean => kind.names.includes(owner.ownerType)

  /** Idle sessions too: Laravel may not agree that they have ended. */
  async function read(ids: readonly string[]): Promise<LaravelSession[]> {
    const valid = ids.filter((id) => SESSION_ID.test(id))
    if (valid.length === 0) return []
    const found = await sessions.call((handler) => (handler.readWithClients ?? handler.read)(valid, runtime.now()))
    return found.flatMap((stored) => sessions.open(stored) ?? [])
  }

  /** Each page has a deadline of its own, so that a large store is slow and does not time out. */
  async function* everySession(): AsyncGenerator<LaravelSession> {
    const pages = await sessions.call(async (handler) => handler.allIds())
    try {
      for (;;) {
        const page = await sessions.call(() => pages.next())
        if (page.done) return
        yield* await read(page.value)
      }
    } finally {
      pages.return?.().catch(runtime.report)
    }
  }

  /** `unlisted` wait for Fortify's challenge, or are filed under the owner and too large or malformed for us to read. */
  async function sessionsOf(ownerId: string): Promise<{ own: LaravelSession[]; unlisted: string[] }> {
    const found = new Map<string, LaravelSession>()
    const isOwn = (session: LaravelSession): boolean => logins.ownerOf(session.attributes) === ownerId
    const isPending = (session: LaravelSession): boolean =>
      !isOwn(session) && logins.pendingOf(session.attributes) === ownerId
    const sorted = (unread: string[]) => {
      const all = [...found.values()]
      return { own: all.filter(isOwn), unlisted: [...unread, ...all.filter(isPending).map(({ id }) => id)] }
    }
    if (!isIndexed) {
      for await (const session of everySession())
        if (isOwn(session) || isPending(session)) found.set(session.id, session)
      return sorted([])
    }
    const ids = await sessions.call(async (handler) => (await handler.idsOfUser?.(ownerId)) ?? [])
    for (let at = 0; at < ids.length; at += PAGE) {
      for (const session of await read(ids.slice(at, at + PAGE))) found.set(session.id, session)
    }
    return sorted(ids.filter((id) => !found.has(id)))
  }

  /** Gives how many of them were live. */
  async function end(ending: readonly LaravelSession[]): Promise<number> {
    let count = 0
    for (const session of ending) {
      if ((await sessions.delete(session.id)) && sessions.isLive(session, runtime.now())) count++
    }
    return count
  }

  /** The token goes first, or a remember cookie would log the owner straight back in. If that fails, the rest goes on. */
  async function afterNewToken<T>(ownerId: string, rest: () => Promise<T>): Promise<T> {
    const replaced = remember.replaceToken(ownerId)
    await Promise.allSettled([replaced])
    const result = await rest()
    await replaced
    return result
  }

  return {
    incomplete: [sessions.limit, !remember.isPossible && NO_REMEMBER_TOKENS].filter(Boolean).join(' ') || undefined,
    async list(owner) {
      const user = isOurs(owner) && (await kind.find(owner.ownerId))
      if (!user) return []
      const hash = kind.password.hashOf(user)
      return (await sessionsOf(owner.ownerId)).own
        .filter((session) => sessions.isLive(session, runtime.now()) && tie.holds(session, hash))
        .map((session) => listed(reader, owner, session))
    },
    async revoke(owner, id) {
      if (!isOurs(owner) || !/^[0-9a-f]{64}$/.test(id)) return false
      const session = (await sessionsOf(owner.ownerId)).own.find((each) => listedId(each.id) === id)
      return session !== undefined && afterNewToken(owner.ownerId, () => sessions.delete(session.id))
    },
    async revokeAll(owner, exceptId) {
      if (!isOurs(owner)) return 0
      return afterNewToken(owner.ownerId, async () => {
        const { own, unlisted } = await sessionsOf(owner.ownerId)
        for (const id of unlisted) await sessions.delete(id)
        return end(own.filter((session) => listedId(session.id) !== exceptId))
      })
    },
    async clear() {
      runtime.reportOnce(OTHERS_REMEMBERED)
      let count = 0
      for await (const session of everySession()) {
        const ownerId = logins.ownerOf(session.attributes)
        if (ownerId !== undefined) count += await afterNewToken(ownerId, () => end([session]))
        else if (logins.pendingOf(session.attributes)) await sessions.delete(session.id)
      }
      return count
    },
  }
}
