// Laravel's remember cookie holds `id|remember_token|password record`. All of an owner's devices share the token.
import type { Fields } from '../owners/hiding.ts'
import type { OwnerKind } from '../owners/kind.ts'
import { MINUTE } from '../values/duration.ts'
import type { SanctumRequest } from '../values/request.ts'
import { randomAlphanumerics, sameSecret, sha256 } from '../values/secret.ts'
import { type EncryptedCookie, encryptedCookie } from './cookies.ts'
import { guardSuffix } from './login-attributes.ts'
import type { Reader } from './reader.ts'

export const NO_REMEMBER_TOKENS =
  "Laravel's remember cookies are not issued, accepted or ended here, since the provider has no updateRememberToken."

/** For each cookie, in each process. A page sends some requests at once, and may abort the first. */
const SESSIONS_A_MINUTE = 3

export interface Recaller {
  ownerId: string
  token: string
  record: string
}

export interface Remember {
  cookie: EncryptedCookie
  /** A token that we cannot replace would outlive every logout, so without this no cookie is issued or accepted. */
  isPossible: boolean
  /** What the request's remember cookie says. Undefined if it has none, or has them for two owners. */
  sentWith(request: SanctumRequest): Recaller | undefined
  hasTokenOf(recaller: Recaller, user: object): boolean
  /** The owner, if the cookie has their present token and password. Laravel's `auth:sanctum` checks the token alone. */
  verify(recaller: Recaller): Promise<object | undefined>
  /** Counts one more session for the request's cookie. A client that keeps no session cookie soon gets no more. */
  mayStartSession(request: SanctumRequest, now: number): boolean
  /** What a cookie for this owner holds. Undefined if the provider gives no remember token, not even an empty one. */
  valueFor(user: object, hash: string | null): Promise<string | undefined>
  /** Ends every remember cookie of this owner. */
  replaceToken(ownerId: string): Promise<string>
}

export function rememberTokenOf(user: object): unknown {
  const { remember_token: token, rememberToken } = user as Fields
  return token === undefined ? rememberToken : token
}

function parse(value: string): Recaller[] {
  const [ownerId, token, record, ...rest] = value.split('|')
  return ownerId && token && record !== undefined && rest.length === 0 ? [{ ownerId, token, record }] : []
}

export function createRemember(reader: Reader, kind: OwnerKind): Remember {
  const { logins, settings } = reader
  const cookie = encryptedCookie(`remember_${guardSuffix(settings)}`, settings)
  const isPossible = typeof kind.provider.updateRememberToken === 'function'
  const started = reader.sessions.memory<number[]>()

  const hasTokenOf: Remember['hasTokenOf'] = (recaller, user) => {
    const token = rememberTokenOf(user)
    return typeof token === 'string' && sameSecret(token, recaller.token)
  }

  async function replaceToken(ownerId: string): Promise<string> {
    const token = randomAlphanumerics(60)
    await kind.reader.call(() => kind.provider.updateRememberToken?.(ownerId, token), 'updateRememberToken', [token])
    return token
  }

  return {
    cookie,
    isPossible,
    hasTokenOf,
    replaceToken,
    sentWith(request) {
      const sent = isPossible ? cookie.valuesIn(request.header('cookie')).flatMap(parse) : []
      return sent.every(({ ownerId }) => ownerId === sent[0]?.ownerId) ? sent.at(-1) : undefined
    },
    async verify(recaller) {
      const user = await kind.find(recaller.ownerId)
      if (!user || !hasTokenOf(recaller, user)) return undefined
      return logins.isRecordOf(recaller.record, kind.password.hashOf(user)) ? user : undefined
    },
    mayStartSession(request, now) {
      const key = sha256(request.cookie(cookie.name) ?? '')
      const recent = (started.get(key) ?? []).filter((at) => now - at < MINUTE)
      if (recent.length >= SESSIONS_A_MINUTE) return false
      started.set(key, [...recent, now])
      return true
    },
    async valueFor(user, hash) {
      const stored = rememberTokenOf(user)
      if (!isPossible || stored === undefined) return undefined
      const ownerId = kind.idOf(user)
      const token = typeof stored === 'string' && stored !== '' ? stored : await replaceToken(ownerId)
      return `${ownerId}|${token}|${logins.recordOf(hash ?? '')}`
    },
  }
}
