// Our own sessions in the store. Their cookies are the business of http/.
import * as v from 'valibot'
import type { OwnerRef, SessionRecord } from '../contracts/store.ts'
import type { Data, SessionRows } from '../data/data.ts'
import { NOTE, noNotes } from '../data/notes.ts'
import type { OwnerKind } from '../owners/kind.ts'
import type { Owners } from '../owners/owners.ts'
import type { History } from '../owners/proof.ts'
import type { Runtime } from '../runtime/runtime.ts'
import { positiveDuration } from '../values/duration.ts'
import { group, type Parsed } from '../values/option.ts'
import { newCookieSecret, sessionIdOf } from './secret.ts'
import type { Session } from './session.ts'
import { type Sort, sortOf, tieOf } from './tie.ts'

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

export interface SessionStart extends Pick<SessionRecord, 'remember' | 'address' | 'userAgent'> {
  /** As the provider gave it a moment ago. */
  user: object
  passwordHash: string | null
  /** For a session that follows another, or a token, with no new proof of who the user is. */
  inherits?: History
  /** For an impersonation: the id of the impersonator's own session, and how long it lasts. */
  impersonation?: { of: string; lifetime: number }
}

export interface LiveSession {
  record: SessionRecord
  session: Session
  user: object
  sort: Sort
  /** The impersonator's own session. This one lives only as long as that does. */
  impersonator?: LiveSession
}

export interface Sessions {
  rows: SessionRows
  start(owner: OwnerRef, start: SessionStart): Promise<{ secret: string; session: Session }>
  /** `timed_out` is a session that ran out by itself. `ended` is one that is gone, or whose owner or password is. */
  find(id: string): Promise<LiveSession | { is: 'timed_out' | 'ended'; record?: SessionRecord }>
  /** The same verdict on a row that is in hand. */
  judge(
    record: SessionRecord,
    kind: OwnerKind,
    user: object,
  ): Promise<LiveSession | undefined> | LiveSession | undefined
  isInTime(record: SessionRecord): boolean
  /** When its user last proved who they are, or any time from `enough` on. */
  confirmedAt(live: LiveSession, enough?: number): Promise<number | undefined>
  confirm(record: SessionRecord): Promise<void>
}

export function createSessions(limits: Limits, owners: Owners, data: Data, runtime: Runtime): Sessions {
  const rows = data.sessions(owners, Math.min(limits.idle, limits.rememberIdle))
  const [{ lastUsed }, { notes }] = [rows, data]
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

  async function withImpersonator(live: LiveSession): Promise<LiveSession | undefined> {
    const id = await notes.get(NOTE.impersonation(live.record.id))
    const impersonator = id && (await find(id))
    if (!impersonator || 'is' in impersonator) return undefined
    return { ...live, impersonator, session: { ...live.session, impersonator: owners.ownerOf(impersonator.record) } }
  }

  const judge: Sessions['judge'] = (record, { password }, user) => {
    const sort = sortOf(record, password, user)
    if (!sort) return undefined
    const live: LiveSession = { record, session: toSession(record), user, sort: sort === 'untied' ? 'ordinary' : sort }
    if (sort === 'impersonated') return withImpersonator(live)
    if (sort !== 'untied' || !password.isBinary(user)) return live
    return notes.get(NOTE.passwordless(record.id)).then((noted) => (noted ? undefined : live))
  }

  const find: Sessions['find'] = async (id) => {
    const found = await rows.findWithOwner(id)
    if (!found) return { is: 'ended' }
    const { record } = found
    if (!isInTime(record)) return { is: 'timed_out', record }
    const kind = owners.stored(record.ownerType)
    const user = await owners.usable(found)
    return (kind && user && (await judge(record, kind, user))) ?? { is: 'ended', record }
  }

  /** A successor keeps the start of the session before it, unless that would leave it no time. */
  function originOf(
    { inherits, impersonation, remember }: SessionStart,
    now: number,
  ): { sort: Sort; createdAt: number } {
    if (impersonation) return { sort: 'impersonated', createdAt: now }
    if (!inherits) return { sort: 'ordinary', createdAt: now }
    const { startedAt = -Infinity, confirmedAt = -Infinity } = inherits
    const { idle, lifetime } = limitsOf(remember)
    const canKeepStart = confirmedAt >= startedAt && startedAt + lifetime > now + Math.min(idle, lifetime / 2)
    return canKeepStart ? { sort: 'ordinary', createdAt: startedAt } : { sort: 'unconfirmed', createdAt: now }
  }

  const start: Sessions['start'] = async ({ ownerType, ownerId }, given) => {
    const { user, passwordHash, remember, address, userAgent, inherits, impersonation } = given
    const { password } = owners.kindOf(user, ownerType)
    const secret = newCookieSecret('session')
    const [id, now] = [sessionIdOf(secret), runtime.now()]
    const { idle, lifetime } = limitsOf(remember)
    const { sort, createdAt } = originOf(given, now)
    const tiedTo = passwordHash ?? password.tieOf(user)
    const record: SessionRecord = {
      id,
      ownerType,
      ownerId,
      passwordTie: tieOf(id, sort, tiedTo),
      remember,
      address,
      userAgent: userAgent?.slice(0, MAX_USER_AGENT).replace(/[\p{Cc}\p{Cs}]/gu, '') ?? null,
      createdAt,
      lastUsedAt: now,
      // A use reaches the store up to `delay` late. The idle limit allows one delay for that, and the row is kept for a
      // second one, so that the write of a use at the very end of the limit still finds it.
      keepFor: Math.ceil(idle + 2 * lastUsed.delay),
      expiresAt: createdAt + Math.min(lifetime, impersonation?.lifetime ?? Infinity),
    }
    const note = (key: unknown[], text: unknown): Promise<boolean> => notes.put(key, String(text), record.expiresAt)

    if (impersonation && !(await note(NOTE.impersonation(id), impersonation.of))) noNotes('Impersonation')
    if (inherits?.confirmedAt !== undefined && (sort !== 'ordinary' || inherits.confirmedAt > createdAt)) {
      await note(NOTE.confirmation(id), inherits.confirmedAt)
    }
    // Its tie looks like one that release 0.1 could not make, which a first password in a binary column would not end.
    if (tiedTo === '' && password.isOn(user)) await note(NOTE.passwordless(id), 1)
    await rows.insert(record)
    return { secret, session: toSession(record) }
  }

  return {
    rows,
    start,
    find,
    judge,
    isInTime,
    async confirmedAt({ record, sort }, enough = Infinity) {
      if (sort === 'impersonated') return undefined
      const atStart = sort === 'ordinary' ? record.createdAt : undefined
      if (atStart !== undefined && atStart >= enough) return atStart
      const noted = await notes.get(NOTE.confirmation(record.id))
      return noted === undefined ? atStart : Number(noted)
    },
    async confirm({ id, expiresAt }) {
      if (!(await notes.put(NOTE.confirmation(id), String(runtime.now()), expiresAt))) noNotes('Confirming a password')
    },
  }
}
