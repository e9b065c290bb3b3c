// Finds the Laravel login behind a request's cookies. The public guard and the session system both stand on it.
import type { Data } from '../data/data.ts'
import { soleLogin } from '../http/sessions/system.ts'
import type { Refusal } from '../values/refusal.ts'
import type { SanctumRequest } from '../values/request.ts'
import { sameSecret } from '../values/secret.ts'
import type { Attributes } from './codec/attributes.ts'
import { CSRF_COOKIE, type EncryptedCookie, encryptedCookie } from './cookies.ts'
import { SESSION_ID } from './handlers/handler.ts'
import { type LoginAttributes, loginAttributes, TOKEN } from './login-attributes.ts'
import type { Settings } from './options.ts'
import { type PasswordTie, passwordTie } from './password-tie.ts'
import { type LaravelSession, type LaravelSessions, laravelSessions } from './sessions.ts'

export interface Reader {
  settings: Settings
  sessions: LaravelSessions
  logins: LoginAttributes
  tie: PasswordTie
  sessionCookie: EncryptedCookie
  csrfCookie: EncryptedCookie
  /** The well-formed session ids in the request's cookies. */
  idsIn(request: SanctumRequest): string[]
  /** The one login among a browser's sessions. */
  loginAmong(sessions: readonly LaravelSession[]): { session: LaravelSession; ownerId: string } | Refusal | undefined
  /** Whether either header has the session's CSRF token. */
  hasToken(request: SanctumRequest, attributes: Attributes): boolean
}

export function tokenOf(attributes: Attributes): string | undefined {
  const token = attributes.get(TOKEN)
  return typeof token === 'string' && token !== '' ? token : undefined
}

export function isToken(sent: string | undefined, attributes: Attributes): boolean {
  const token = tokenOf(attributes)
  return token !== undefined && sent !== undefined && sameSecret(token, sent)
}

export function createReader(settings: Settings, idle: number, data?: Data): Reader {
  const sessions = laravelSessions(settings, idle, data)
  const logins = loginAttributes(settings)
  const sessionCookie = encryptedCookie(settings.cookieName, settings)
  const csrfCookie = encryptedCookie(CSRF_COOKIE, settings)

  return {
    settings,
    sessions,
    logins,
    sessionCookie,
    csrfCookie,
    tie: passwordTie(sessions, logins),
    idsIn: (request) => sessionCookie.valuesIn(request.header('cookie')).filter((id) => SESSION_ID.test(id)),
    loginAmong(found) {
      const all = found.flatMap((session) => {
        const ownerId = logins.ownerOf(session.attributes)
        return ownerId === undefined ? [] : [{ session, ownerId }]
      })
      return soleLogin(all, ({ ownerId }) => ({ ownerType: settings.guard, ownerId }))
    },
    // One header has the token as Blade prints it, and the other has the encrypted cookie.
    hasToken: (request, attributes) =>
      isToken(request.header('x-csrf-token'), attributes) ||
      isToken(csrfCookie.openCopy(request.header('x-xsrf-token') ?? ''), attributes),
  }
}
