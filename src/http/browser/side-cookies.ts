// The cookies beside the session's. Each holds one secret, out of reach of script.
import { SECOND } from '../../values/duration.ts'
import type { RequestContext } from '../context.ts'
import { ourCookie } from './cookies.ts'

export interface SideCookie {
  /** What the browser sent, if it is well-formed. */
  get(context: RequestContext): string | undefined
  /** Without a lifetime, it goes when the browser closes. */
  set(context: RequestContext, value: string, lifetime?: number): void
  /** Deletes it, if the browser has it. */
  clear(context: RequestContext): void
}

function sideCookie(suffix: string, form: RegExp): SideCookie {
  function nameFor(context: RequestContext): string {
    const { name, domain, secure = context.secure } = context.settings.cookie
    if (name) return `${name}_${suffix}`
    return `${secure && !domain ? '__Host-' : ''}sanctum_${suffix}`
  }

  const get: SideCookie['get'] = (context) => form.exec(context.cookie(nameFor(context)) ?? '')?.[0]

  const set: SideCookie['set'] = (context, value, lifetime) => {
    const maxAge = lifetime && Math.floor(lifetime / SECOND)
    context.setCookie(
      ourCookie(context.settings.cookie, context.secure, { name: nameFor(context), value, httpOnly: true, maxAge }),
    )
  }

  return { get, set, clear: (context) => get(context) !== undefined && set(context, '', 0) }
}

/** By this, `passwords.accountThrottle` knows a browser that has logged in before. It lets no one in. */
export const DEVICE = sideCookie('device', /^[\w-]{43}$/)

/** The ticket of a login that waits for its second factor. */
export const CHALLENGE = sideCookie('challenge', /^\w{48}$/)

/** The impersonator's own session cookie, put aside until they go back. */
export const IMPERSONATOR = sideCookie('impersonator', /^s\.[\w-]{43}$/)
