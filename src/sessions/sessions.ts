// Our own sessions in the store. Their cookies are the business of http/.

import * as v from 'valibot'
import type { OwnerRef, SessionRecord } from '../contracts/store.ts'
import type { Data, SessionRows } from '../data/data.ts'
import type { LastUsedWriter } from '../data/last-used.ts'
import type { OwnerKind } from '../owners/kind.ts'
import type { Owners } from '../owners/owners.ts'
import type { Runtime } from '../runtime/runtime.ts'
import { positiveDuration } from '../values/duration.ts'
import { group, type Parsed } from '../values/option.ts'
import { sameSecret } from '../values/secret.ts'
import { newCookieSecret, passwordTieOf, sessionIdOf } from './secret.ts'
import type { Session, SessionDirectory, SessionPage } from './session.ts'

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

/** `tiedTo` is the owner's password hash, or what stands for none. */
export type SessionStart = Pick<SessionRecord, 'remember' | 'address' | 'userAgent'> & { tiedTo: string }

export interface Sessions {
  lastUsed: LastUsedWriter
  directory: SessionDirectory
  start(owner: OwnerRef, start: SessionStart): Promise<{ secret: string; session: Session }>
  /** `timed_out` is a session that ran out by itself. `ended` is one that is gone, or whose owner or password is. */
  find(secret: string): Promise<{ record: SessionRecord; session: Session; user: object } | 'timed_out' | 'ended'>
  /** Ends the sessions behind these cookies, live or not, and gives what they were. */
  discard(secrets: readonly string[]): Promise<SessionRecord[]>
}

/** A session ends with the password that it was started under. `firstTieOf` is for sessions that release 0.1 made. */
function isTied(record: SessionRecord, { password }: OwnerKind, user: object): boolean {
  const isTiedTo = (text: string): boolean => sameSecret(record.passwordTie, passwordTieOf(record.id, text))
  return isTiedTo(password.tieOf(user)) || isTiedTo(password.firstTieOf(user))
}

export function createSessions(limits: Limits, owners: Owners, data: Data, runtime: Runtime): Sessions {
  const rows = data.sessions(owners, Math.min(limits.idle, limits.rememberIdle))
  const { lastUsed } = rows
  const rememberLimits = { idle: limits.rememberIdle, lifetime: limits.rememberLifetime }
  const limitsOf = (remember: boolean): typeof rememberLimits => (remember ? rememberLimits : limits)

  const expiryOf = (record: SessionRecord): number =>
    Math.min(record.expiresAt, record.createdAt + limitsOf(record.remember).lifetime)

  function isInTime(record: SessionRecord): boolean {
    const now = runtime.now()
    const idleFor = now - lastUsed.lastUsed(record.id, record.lastUsedAt)
    const idleLimit = Math.min(limitsOf(record.remember).idle + lastUsed.delay, record.keepFor)
    return idleFor < idleLimit && now < expiryOf(record)
  }

  const toSession = (record: SessionRecord): Session => ({
    id: record.id,
    ownerType: owners.stored(record.ownerType)?.type ?? record.ownerType,
    ownerId: record.ownerId,
    remember: record.remember,
    address: record.address,
    userAgent: record.userAgent,
    createdAt: new Date(record.createdAt),
    lastUsedAt: new Date(lastUsed.lastUsed(record.id, record.lastUsedAt)),
    expiresAt: new Date(expiryOf(record)),
  })

  const find: Sessions['find'] = async (secret) => {
    const found = await rows.findWithOwner(sessionIdOf(secret))
    if (!found) return 'ended'
    const { record } = found
    if (!isInTime(record)) return 'timed_out'
    const kind = owners.stored(record.ownerType)
    const user = await owners.usable(found)
    return kind && user && isTied(record, kind, user) ? { record, session: toSession(record), user } : 'ended'
  }

  const start: Sessions['start'] = async ({ ownerType, ownerId }, { tiedTo, remember, address, userAgent }) => {
    const secret = newCookieSecret('session')
    const id = sessionIdOf(secret)
    const now = runtime.now()
    const { idle, lifetime } = limitsOf(remember)
    const record: SessionRecord = {
      id,
      ownerType,
      ownerId,
      passwordTie: passwordTieOf(id, tiedTo),
      remember,
      address,
      userAgent: userAgent?.slice(0, MAX_USER_AGENT).replace(/[\p{Cc}\p{Cs}]/gu, '') ?? null,
      createdAt: now,
      lastUsedAt: now,
      // A use reaches the store up to `delay` late. The idle limit allows one delay for that, and the row is kept for a
      // second one, so that the write of a use at the very end of the limit still finds it.
      keepFor: Math.ceil(idle + 2 * lastUsed.delay),
      expiresAt: now + lifetime,
    }
    await rows.insert(record)
    return { secret, session: toSession(record) }
  }

  async function discard(secrets: readonly string[]): Promise<SessionRecord[]> {
    const records = secrets.length > 0 ? await rows.findByIds(secrets.map(sessionIdOf)) : []
    for (const record of records) await rows.delete(record, record.id)
    return records
  }

  async function list(owner: OwnerRef, page?: SessionPage): Promise<Session[]> {
    const kind = owners.stored(owner.ownerType)
    const user = await kind?.find(owner.ownerId)
    if (!kind || !user) return []
    const isLive = (record: SessionRecord): boolean => isInTime(record) && isTied(record, kind, user)
    const lists = await Promise.all(owners.storedAs(owner).map((ref) => liveRows(rows, ref, isLive, page)))
    return lists.flat().map(toSession)
  }

  async function sumOver(owner: OwnerRef, end: (ref: OwnerRef) => Promise<number | boolean>): Promise<number> {
    let count = 0
    for (const ref of owners.storedAs(owner)) count += Number(await end(ref))
    return count
  }

  const directory: SessionDirectory = {
    list,
    revoke: async (owner, id) => /^[0-9a-f]{64}$/.test(id) && (await sumOver(owner, (ref) => rows.delete(ref, id))) > 0,
    revokeAll: (owner, exceptId) => sumOver(owner, (ref) => rows.deleteAll(ref, exceptId)),
    clear: rows.clear,
  }
  return { lastUsed, directory, start, find, discard }
}

/** Dead rows stay until they are pruned, so a full page of live ones may take several reads. */
async function liveRows(
  rows: SessionRows,
  owner: OwnerRef,
  isLive: (record: SessionRecord) => boolean,
  page: SessionPage | undefined,
): Promise<SessionRecord[]> {
  if (!page) return (await rows.list(owner)).filter(isLive)
  const live: SessionRecord[] = []
  let { after } = page
  for (;;) {
    const records = await rows.listPage(owner, { limit: page.limit, after })
    for (const record of records) if (isLive(record)) live.push(record)
    if (records.length < page.limit || live.length >= page.limit) return live
    after = records.at(-1)
  }
}
