// What a session's attributes say of a login to one of Laravel's guards.
import { createHash } from 'node:crypto'
import { sameSecret, sha256 } from '../values/secret.ts'
import type { Attributes, Scalar } from './codec/attributes.ts'
import { hmac } from './codec/encrypter.ts'
import type { Value } from './codec/php.ts'
import type { Settings } from './options.ts'

export const TOKEN = '_token'
export const CONFIRMED_AT = 'auth.password_confirmed_at'

/** Where Fortify keeps a login that waits for its second factor. */
const PENDING_ID = 'login.id'
const PENDING_REMEMBER = 'login.remember'

const STOCK_GUARD_CLASS = 'Illuminate\\Auth\\SessionGuard'

/** As `web_59ba36…`. Laravel names the login attribute and the remember cookie by it. */
export function guardSuffix({ guard, guardClass }: Pick<Settings, 'guard' | 'guardClass'>): string {
  return `${guard}_${createHash('sha1').update(guardClass).digest('hex')}`
}

/** How a login that this side made began: by `login`, by `login` with remember-me, by the remember cookie, or as the successor of one that was never confirmed. */
export type Start = { how: 'login' | 'remember' | 'recall' | 'renew'; at: number }

export interface LoginAttributes {
  /** The id of the owner who is logged in. */
  ownerOf(attributes: Attributes): string | undefined
  /** The id of the owner whose login waits for Fortify's challenge. */
  pendingOf(attributes: Attributes): string | undefined
  /** For `sessions.user_id`: the owner on Laravel's default guard, or else the one whom `revokeAll` must find. */
  userIdOf(attributes: Attributes): string | null
  /** The record of a password hash, for a session or a remember cookie. */
  recordOf(hash: string): string
  isRecordOf(record: Value, hash: string | null): boolean
  /** The session's record of the password that its owner had. Null if it has none. */
  recordIn(attributes: Attributes): Value
  /** Whether this side wrote that record, and no middleware of Laravel's has replaced it. */
  hasOwnRecord(attributes: Attributes): boolean
  /** Whether this side's note on the present login is of this hash. Undefined if it has none. It outlasts our record. */
  isNoted(attributes: Attributes, hash: string | null): boolean | undefined
  /** Adds the note alone, beside a record of Laravel's. */
  withNote(attributes: Attributes, hash: string): Attributes
  withRecord(attributes: Attributes, hash: string | null): Attributes
  withConfirmation(attributes: Attributes, seconds: number): Attributes
  withPending(attributes: Attributes, ownerId: string, remember: boolean): Attributes
  withLogin(attributes: Attributes, ownerId: string, hash: string | null, start: Start): Attributes
  /** Undefined for a login that Laravel made. */
  startOf(attributes: Attributes): Start | undefined
  withoutLogin(attributes: Attributes): Attributes
  /** Marks what this side has written as belonging to this session id. Each login in Laravel changes the id. */
  boundTo(attributes: Attributes, id: string): Attributes
  /** Drops what was bound to another id. What 0.2 wrote is bound to none, and stays. */
  withoutLeftovers(attributes: Attributes, id: string): Attributes
}

function idIn(value: Value | undefined): string | undefined {
  return typeof value === 'bigint' || (typeof value === 'string' && value !== '') ? String(value) : undefined
}

/** Eloquent gives an integer key as an integer. */
const asKey = (id: string): Scalar => (/^(0|[1-9]\d{0,17})$/.test(id) ? BigInt(id) : id)

/** An attribute is emptied, not removed: removing one would renumber PHP's references. Laravel takes null for unset. */
function without(attributes: Attributes, ...names: string[]): Attributes {
  const present = names.filter((name) => (attributes.get(name) ?? null) !== null)
  return present.length > 0 ? attributes.with(Object.fromEntries(present.map((name) => [name, null]))) : attributes
}

export function loginAttributes(settings: Settings): LoginAttributes {
  const keys = [settings.key, ...settings.previousKeys]
  const loginName = `login_${guardSuffix(settings)}`
  const defaultLoginName = `login_${guardSuffix({ guard: settings.defaultGuard, guardClass: STOCK_GUARD_CLASS })}`
  const recordName = `password_hash_${settings.guard}`
  /** Holds whose record this side wrote, and a digest of that record. */
  const noteName = `sanctum_ts_record_${settings.guard}`
  /** Holds a `Start`, and whose it is. */
  const startName = `sanctum_ts_start_${settings.guard}`
  /** Holds the time of the confirmation that this side wrote. */
  const confirmedName = `sanctum_ts_confirmed_${settings.guard}`
  /** Holds a digest of the session id for which those three were written. */
  const boundName = `sanctum_ts_session_${settings.guard}`
  const ownNames = [noteName, startName, confirmedName]
  /** Laravel forgets the attributes that this list names, at the end of its second request from now. */
  const flashName = `_flash.new.${noteName}`

  const pendingOf: LoginAttributes['pendingOf'] = (attributes) =>
    settings.ownerType ? undefined : idIn(attributes.get(PENDING_ID))
  const ownerOf: LoginAttributes['ownerOf'] = (attributes) => idIn(attributes.get(loginName))
  const recordOf: LoginAttributes['recordOf'] = (hash) =>
    settings.passwordRecord === 'hmac' ? hmac('sha256', settings.key, hash) : hash
  const digestOf = (record: string): string => `|${sha256(record).slice(0, 16)}`

  /** The owner for whom this side wrote the record that the session still has. */
  function recordedFor(attributes: Attributes): string | undefined {
    const [note, record] = [attributes.get(noteName), attributes.get(recordName)]
    if (typeof note !== 'string' || typeof record !== 'string') return undefined
    const digest = digestOf(record)
    return note.endsWith(digest) ? note.slice(0, -digest.length) : undefined
  }

  const withNote: LoginAttributes['withNote'] = (attributes, hash) =>
    attributes.with({ [noteName]: ownerOf(attributes) + digestOf(recordOf(hash)) })

  // `Auth::logout()` leaves the record, and Laravel would hold it against the browser's next user. As flash data, it is
  // gone once a logout and a login have passed.
  const withRecord: LoginAttributes['withRecord'] = (attributes, hash) => {
    if (hash === null) return without(attributes, recordName, noteName)
    return withNote(attributes.with({ [recordName]: recordOf(hash) }), hash).with({ [flashName]: recordName })
  }

  const withoutLogin: LoginAttributes['withoutLogin'] = (attributes) =>
    without(attributes, loginName, recordName, CONFIRMED_AT, boundName, ...ownNames)

  return {
    ownerOf,
    recordOf,
    pendingOf,
    withNote,
    withRecord,
    withoutLogin,
    userIdOf: (attributes) =>
      idIn(attributes.get(defaultLoginName)) ??
      (settings.ownerType ? undefined : ownerOf(attributes)) ??
      pendingOf(attributes) ??
      null,
    // Laravel stores the hash itself, or since 12.45 its HMAC under the key as written, `base64:` and all.
    isRecordOf(record, hash) {
      if (typeof record !== 'string') return false
      return sameSecret(record, hash ?? '') || keys.some((key) => sameSecret(record, hmac('sha256', key, hash ?? '')))
    },
    recordIn(attributes) {
      // Laravel's login keeps all attributes, so the record that we wrote for one user may have passed to the next.
      const writtenFor = recordedFor(attributes)
      return writtenFor === undefined || writtenFor === ownerOf(attributes)
        ? (attributes.get(recordName) ?? null)
        : null
    },
    hasOwnRecord: (attributes) => recordedFor(attributes) !== undefined,
    isNoted(attributes, hash) {
      const [, ownerId, digest] = /^(.*)(\|[0-9a-f]{16})$/s.exec(String(attributes.get(noteName))) ?? []
      if (!digest || ownerId !== ownerOf(attributes) || attributes.get(boundName) === undefined) return undefined
      const records = [hash ?? '', ...keys.map((key) => hmac('sha256', key, hash ?? ''))]
      return records.some((record) => sameSecret(digestOf(record), digest))
    },
    withConfirmation: (attributes, seconds) =>
      attributes.with({ [CONFIRMED_AT]: BigInt(seconds), [confirmedName]: BigInt(seconds) }),
    withPending: (attributes, ownerId, remember) =>
      withoutLogin(attributes).with({ [PENDING_ID]: asKey(ownerId), [PENDING_REMEMBER]: BigInt(remember) }),
    withLogin(last, ownerId, hash, { how, at }) {
      const attributes = without(last, confirmedName, ...(pendingOf(last) ? [PENDING_ID, PENDING_REMEMBER] : []))
      const loggedIn = withRecord(without(attributes, CONFIRMED_AT).with({ [loginName]: asKey(ownerId) }), hash)
      return loggedIn.with({ [startName]: `${how}|${Math.floor(at)}|${ownerId}` })
    },
    startOf(attributes) {
      const [, how, at, ownerId] =
        /^(login|remember|recall|renew)\|(\d+)\|(.*)$/s.exec(String(attributes.get(startName))) ?? []
      return how && ownerId === ownerOf(attributes) ? { how: how as Start['how'], at: Number(at) } : undefined
    },
    boundTo: (attributes, id) =>
      ownNames.some((name) => attributes.get(name)) ? attributes.with({ [boundName]: digestOf(id) }) : attributes,
    withoutLeftovers(attributes, id) {
      const bound = attributes.get(boundName)
      if (typeof bound !== 'string' || bound === digestOf(id)) return attributes
      const isOurConfirmation = attributes.get(CONFIRMED_AT) === attributes.get(confirmedName)
      // While our record is there, the note tells whose it is.
      const stale = [isOurConfirmation ? CONFIRMED_AT : [], recordedFor(attributes) ? [] : noteName].flat()
      return without(attributes, startName, confirmedName, ...stale)
    },
  }
}
