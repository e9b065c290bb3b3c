// The cookie by which `passwords.accountThrottle` knows a browser that has logged in before. It lets no one in.
import { DEVICE_LIFETIME } from '../../passwords/guesses.ts'
import { SECOND } from '../../values/duration.ts'
import type { RequestContext } from '../context.ts'
import { ourCookie } from './cookies.ts'

function nameFor(context: RequestContext): string {
  const { name, domain, secure = context.secure } = context.settings.cookie
  if (name) return `${name}_device`
  return secure && !domain ? '__Host-sanctum_device' : 'sanctum_device'
}

export function deviceOf(context: RequestContext): string | undefined {
  return /^[\w-]{43}$/.exec(context.cookie(nameFor(context)) ?? '')?.[0]
}

export function setDevice(context: RequestContext, value: string): void {
  const cookie = { name: nameFor(context), value, httpOnly: true, maxAge: DEVICE_LIFETIME / SECOND }
  context.setCookie(ourCookie(context.settings.cookie, context.secure, cookie))
}
