// One browser's Laravel session, as it changes during a request, and the cookies that tell the browser so.
import { ourCookie } from '../http/browser/cookies.ts'
import type { RequestContext } from '../http/context.ts'
import type { Runtime } from '../runtime/runtime.ts'
import { SECOND, wholeSeconds } from '../values/duration.ts'
import { randomAlphanumerics } from '../values/secret.ts'
import { type Attributes, emptyAttributes } from './codec/attributes.ts'
import type { EncryptedCookie } from './cookies.ts'
import type { Client } from './handlers/handler.ts'
import { TOKEN } from './login-attributes.ts'
import { type Reader, tokenOf } from './reader.ts'
import type { LaravelSession } from './sessions.ts'

const JSON_SEEN =
  "Laravel keeps its sessions in JSON. Give laravelSession the option serialization: 'json', or Laravel cannot read a session that begins here."

export interface Browsers {
  /** The ids in the request's cookies, or that of the session which this request has handed out. */
  idsOf(context: RequestContext): string[]
  sessionsOf(context: RequestContext): Promise<LaravelSession[]>
  /** Whether the browser has a live session that is too large for this side to read. */
  hasTooLarge(context: RequestContext): Promise<boolean>
  /** What a new session starts with: the data of the browser's last one, unless that is another owner's. */
  inherit(last: Attributes | undefined, ownerId?: string): Attributes
  store(context: RequestContext, attributes: Attributes, id?: string): Promise<LaravelSession>
  /** Sets the session and CSRF cookies. Sealing the same id again renews them. */
  handOut(context: RequestContext, session: Pick<LaravelSession, 'id' | 'attributes'>, isOptional?: boolean): void
  /** Without a value, it deletes the cookie. */
  setRemembered(context: RequestContext, cookie: EncryptedCookie, value?: string): void
}

export const newSessionId = (): string => randomAlphanumerics(40)

export const withNewToken = (attributes: Attributes): Attributes =>
  attributes.with({ [TOKEN]: randomAlphanumerics(40) })

/** In the lengths of Laravel's columns. */
export function clientOf(context: RequestContext): Client {
  const userAgent = context.header('user-agent')?.slice(0, 500)
  return {
    address: context.address?.slice(0, 45) ?? null,
    userAgent: userAgent?.replace(/[\p{Cc}\p{Cs}]/gu, '') ?? null,
  }
}

export function createBrowsers(reader: Reader, runtime: Runtime): Browsers {
  const { settings, sessions, logins } = reader
  const handedOut = new WeakMap<RequestContext, string>()
  const lifetime = Math.ceil(sessions.idle / SECOND)

  function idsOf(context: RequestContext): string[] {
    const id = handedOut.get(context)
    return id ? [id] : reader.idsIn(context)
  }

  function setCookie(context: RequestContext, cookie: Parameters<typeof ourCookie>[2]): void {
    context.setCookie({ ...ourCookie(context.settings.cookie, context.secure, cookie), path: settings.cookiePath })
  }

  return {
    idsOf,
    sessionsOf: (context) => sessions.find(idsOf(context), runtime.now()),
    hasTooLarge: async (context) =>
      (await Promise.all(idsOf(context).map((id) => sessions.isTooLarge(id, runtime.now())))).includes(true),
    inherit(last, ownerId) {
      if (!settings.serialization && last?.serialization === 'json') runtime.reportOnce(JSON_SEEN)
      const serialization = settings.serialization ?? last?.serialization ?? 'php'
      const mayPass = ownerId !== undefined && last !== undefined && (logins.ownerOf(last) ?? ownerId) === ownerId
      return mayPass && last.serialization === serialization ? last : emptyAttributes(serialization)
    },
    store(context, attributes, id = newSessionId()) {
      const lastActivity = wholeSeconds(runtime.now())
      const userId = logins.userIdOf(attributes)
      return sessions.insert({ id, lastActivity, userId, client: clientOf(context) }, attributes)
    },
    handOut(context, { id, attributes }, isOptional = false) {
      const { csrfCookie, sessionCookie } = reader
      const token = tokenOf(attributes)
      const maxAge = settings.expireOnClose ? undefined : lifetime
      handedOut.set(context, id)
      if (token) {
        setCookie(context, {
          name: csrfCookie.name,
          value: csrfCookie.seal(token),
          httpOnly: false,
          maxAge,
          isOptional,
        })
      }
      setCookie(context, {
        name: sessionCookie.name,
        value: sessionCookie.seal(id),
        httpOnly: true,
        maxAge,
        isOptional,
      })
    },
    setRemembered(context, { name, seal }, value) {
      const maxAge = value === undefined ? 0 : Math.ceil(settings.remember / SECOND)
      setCookie(context, { name, value: value === undefined ? '' : seal(value), httpOnly: true, maxAge })
    },
  }
}
