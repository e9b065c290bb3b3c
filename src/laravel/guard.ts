import { createHash } from 'node:crypto'
import type { GuardSession, SessionGuard } from '../http/session-guard.ts'
import { cookieValues, decodeCookie } from '../values/cookie-header.ts'
import type { SanctumRequest } from '../values/request.ts'
import { sameSecret } from '../values/secret.ts'
import { decrypter, hmac, keyBytes } from './codec/encrypter.ts'
import type { Value } from './codec/php.ts'
import { type LaravelSessionOptions, parseSettings } from './options.ts'
import { type LiveSession, sessionFinder } from './sessions.ts'

/** No browser keeps a longer cookie. */
const MAX_COOKIE_LENGTH = 4096

/** Inside its encryption, a cookie starts with a MAC of its name in 40 hex digits, and a bar. */
const PREFIX_LENGTH = 41

/**
 * Accepts the users who logged in to a Laravel app, by its session cookie. Login and logout stay Laravel's.
 *
 * @example
 * const laravel = laravelSession({ key: process.env.APP_KEY, cookieName: 'laravel-session', sessions: { database: db } })
 * createSanctum({ store, users, stateful, guards: [laravel] })
 */
export function laravelSession(options: LaravelSessionOptions): SessionGuard {
  const settings = parseSettings(options)
  const { cookieName, guard, ownerType } = settings
  const keys = [settings.key, ...settings.previousKeys]
  const decrypt = decrypter(settings.cipher, keys.map(keyBytes))
  const findSession = sessionFinder(settings, decrypt)
  const prefixes = keys.map((key) => `${hmac('sha1', keyBytes(key), `${cookieName}v2`)}|`)
  const loginAttribute = `login_${guard}_${createHash('sha1').update(settings.guardClass).digest('hex')}`

  function openCookie(sent: string): { prefix: string; value: string } | undefined {
    const plain = sent.length <= MAX_COOKIE_LENGTH ? decrypt(decodeCookie(sent))?.toString() : undefined
    return plain ? { prefix: plain.slice(0, PREFIX_LENGTH), value: plain.slice(PREFIX_LENGTH) } : undefined
  }

  /** The prefix keeps any other value that the app encrypted from passing for a session id. */
  function sessionIdIn(sent: string): string[] {
    const opened = openCookie(sent)
    return opened && prefixes.some((prefix) => sameSecret(prefix, opened.prefix)) ? [opened.value] : []
  }

  /** Laravel stores the hash itself, or since 12.45 its HMAC under the key as written, `base64:` and all. */
  function matchesPassword(tie: Value, hash: string): boolean {
    if (typeof tie !== 'string') return false
    return sameSecret(tie, hash) || keys.some((key) => sameSecret(tie, hmac('sha256', key, hash)))
  }

  /** One header has the token as Blade prints it, and the other has the encrypted cookie. */
  function matchesCsrf(token: Value | undefined, request: SanctumRequest): boolean {
    if (typeof token !== 'string' || token === '') return false
    const sent = [request.header('x-csrf-token'), openCookie(request.header('x-xsrf-token') ?? '')?.value]
    return sent.some((each) => each !== undefined && sameSecret(token, each))
  }

  function loginOf({ attributes, touch }: LiveSession): GuardSession[] {
    const id = attributes.get(loginAttribute)
    if (typeof id !== 'bigint' && (typeof id !== 'string' || id === '')) return []
    // Without its AuthenticateSession middleware Laravel may store no tie, and then checks none.
    const tie = attributes.get(`password_hash_${guard}`) ?? null
    const login: GuardSession = {
      ownerId: String(id),
      ownerType,
      matchesPassword: (hash) => tie === null || matchesPassword(tie, hash ?? ''),
      matchesCsrf: (request) => matchesCsrf(attributes.get('_token'), request),
      touch,
    }
    return [login]
  }

  return {
    cookieName,
    csrfName: 'XSRF-TOKEN',
    async find(request, now) {
      const ids = new Set(cookieValues(request.header('cookie'), cookieName).flatMap(sessionIdIn))
      const sessions = await Promise.all([...ids].map((id) => findSession(id, now)))
      const [first, ...others] = sessions.flatMap((session) => (session ? loginOf(session) : []))
      // Of cookies for two different users, one may have been planted from a sibling subdomain.
      return others.every((other) => other.ownerId === first?.ownerId) ? first : undefined
    },
  }
}
