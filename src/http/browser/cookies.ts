// The options of our cookies, and a cookie on its way out.
import { serialize } from 'cookie'
import * as v from 'valibot'
import { flag, group, type Parsed } from '../../values/option.ts'

export const DEFAULT_COOKIE = 'sanctum_session'

export interface OutgoingCookie {
  name: string
  /** Not encoded yet. */
  value: string
  path: string
  httpOnly: boolean
  secure: boolean
  sameSite?: 'lax' | 'strict' | 'none'
  domain?: string
  partitioned?: boolean
  /** In seconds. Without it the cookie ends with the browser session, and 0 deletes it. */
  maxAge?: number
  /** A repair or a renewal that can wait. It is left off an answer that a shared cache may keep. */
  isOptional?: boolean
}

export function setCookieLine({ name, value, isOptional: _, ...attributes }: OutgoingCookie): string {
  return serialize(name, value, attributes)
}

const cookieName = v.pipe(v.string('must be a string'), v.regex(/^[\w!#$%&'*+.^`|~-]+$/, 'must be a valid cookie name'))

const entries = {
  name: v.optional(cookieName),
  csrfName: v.optional(cookieName, 'XSRF-TOKEN'),
  domain: v.optional(
    v.pipe(
      v.string('must be a string'),
      v.regex(
        /^\.?(?!-)[a-z0-9-]{1,63}(?<!-)(\.(?!-)[a-z0-9-]{1,63}(?<!-))*$/i,
        'must be a domain such as "example.com", with no scheme or port',
      ),
    ),
  ),
  secure: v.optional(v.boolean('must be true or false')),
  sameSite: v.optional(v.picklist(['lax', 'strict', 'none']), 'lax'),
  partitioned: flag(false),
}

export type CookieSettings = Parsed<typeof entries>

const prefixed = (settings: CookieSettings, prefix: RegExp): boolean =>
  [settings.name ?? '', settings.csrfName].some((name) => prefix.test(name))

const needsSecure = (settings: CookieSettings): boolean =>
  settings.sameSite === 'none' || settings.partitioned || prefixed(settings, /^__(Host|Secure)-/i)

// Browsers drop such cookies without a word.
export const cookieOptions = v.pipe(
  group(entries),
  v.check(
    (set) => set.secure !== false || !needsSecure(set),
    'must be secure for SameSite=None, Partitioned or a prefixed name',
  ),
  v.check((set) => !set.domain || !prefixed(set, /^__Host-/i), 'cannot have both a domain and a __Host- name'),
  v.check((set) => (set.name ?? DEFAULT_COOKIE) !== set.csrfName, 'must have two different names'),
  v.transform((set): CookieSettings => Object.freeze(needsSecure(set) ? { ...set, secure: true } : set)),
)

/** A cookie of ours, with the attributes that the app chose. */
export function ourCookie(
  { domain, sameSite, partitioned, secure }: CookieSettings,
  isHttps: boolean,
  cookie: Pick<OutgoingCookie, 'name' | 'value' | 'httpOnly' | 'maxAge' | 'isOptional'>,
): OutgoingCookie {
  return { ...cookie, path: '/', domain, sameSite, partitioned, secure: secure ?? isHttps }
}
