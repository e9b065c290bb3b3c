// Ties a Laravel login to its owner's password. Laravel records the password only in a middleware, which a login
// through Fortify does not pass. So where a session has no record, the first request that this side sees writes one.
// Laravel soon forgets a record of ours. Our note of it then counts, and the record is written again.
import { messageOf } from '../values/redact.ts'
import { sameSecret, sha256 } from '../values/secret.ts'
import type { Attributes } from './codec/attributes.ts'
import type { LoginAttributes } from './login-attributes.ts'
import type { LaravelSession, LaravelSessions } from './sessions.ts'

export interface PasswordTie {
  /** Whether the login is still good for this hash, by what is known so far. */
  holds(session: LaravelSession, hash: string | null): boolean
  /** Writes the record if the session lacks one, and keeps our note up to date. Gives false if the login turns out to have ended meanwhile. */
  record(session: LaravelSession, hash: string | null, now: number): Promise<boolean>
  /** Takes a login that no longer holds out of its session, where Laravel may have no middleware that would. */
  release(session: LaravelSession, now: number): Promise<unknown>
}

export function passwordTie(sessions: LaravelSessions, logins: LoginAttributes): PasswordTie {
  /** For when the record cannot be written, or a slow Laravel request writes the session back without it. */
  const firstSeen = sessions.memory<string>()
  const keyOf = ({ id, attributes }: LaravelSession): string => `${id} ${logins.ownerOf(attributes)}`

  const holds: PasswordTie['holds'] = (session, hash) => {
    const record = logins.recordIn(session.attributes)
    if (record !== null) return logins.isRecordOf(record, hash)
    const isNoted = logins.isNoted(session.attributes, hash)
    if (isNoted !== undefined) return isNoted
    const seen = firstSeen.get(keyOf(session))
    return seen === undefined || sameSecret(seen, sha256(hash ?? ''))
  }

  return {
    holds,
    async record(session, hash, now) {
      if (hash === null) return true
      const ownerId = logins.ownerOf(session.attributes)
      const add = (attributes: Attributes): Attributes | undefined => {
        if (logins.ownerOf(attributes) !== ownerId) return undefined
        const record = logins.recordIn(attributes)
        if (record !== null && logins.hasOwnRecord(attributes)) return session.hasLeftovers ? attributes : undefined
        const isNoteStale = logins.isNoted(attributes, hash) === false
        if (record === null) return isNoteStale ? undefined : logins.withRecord(attributes, hash)
        // Laravel has recorded a change of password that this very session made.
        if (isNoteStale && logins.isRecordOf(record, hash)) return logins.withNote(attributes, hash)
        return session.hasLeftovers ? attributes : undefined
      }
      if (logins.recordIn(session.attributes) === null) firstSeen.set(keyOf(session), sha256(hash))
      const newest = await sessions.update(session, add, now).catch((error) => {
        const need = 'Until this side may write sessions, a change of password may not end such a login.'
        throw new Error(`A Laravel login has no password record, and none could be added. ${need} ${messageOf(error)}`)
      })
      if (newest === session) return true
      return newest !== undefined && logins.ownerOf(newest.attributes) === ownerId && holds(newest, hash)
    },
    release(session, now) {
      const stale = logins.recordIn(session.attributes)
      const isOurs = (attributes: Attributes): boolean =>
        stale === null ? logins.isNoted(attributes, null) !== undefined : logins.hasOwnRecord(attributes)
      const remove = (attributes: Attributes): Attributes | undefined =>
        isOurs(attributes) && logins.recordIn(attributes) === stale ? logins.withoutLogin(attributes) : undefined
      return sessions.update(session, remove, now)
    },
  }
}
