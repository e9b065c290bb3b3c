/// <reference path="./next.d.ts" />
// Server components and Server Actions get no Request. This makes one out of `headers()` and `cookies()`.
import type { AdapterRequest } from '../../http/request.ts'
import { onWorkers } from '../../runtime/host.ts'
import { cookieValues, decodeCookie, withCookies } from '../../values/cookie-header.ts'
import type { Jar } from '../cookie-jar/pipeline.ts'
import { headerOf } from '../fetch-view.ts'

type NextHeaders = typeof import('next/headers.js')
type HeaderList = Awaited<ReturnType<NextHeaders['headers']>>
export type Cookies = Awaited<ReturnType<NextHeaders['cookies']>>

let loading: Promise<NextHeaders> | undefined

/** Loaded late, so that the `sanctum` command and plain tests can import a file that makes the guard. */
export function nextHeaders(): Promise<NextHeaders> {
  loading ??= import('next/headers.js')
  return loading
}

/**
 * During a render, Next.js puts one function that throws in the place of both methods. Should that ever change, renders
 * are taken for writes, which refuses more and not less.
 */
const isReadOnly = (cookies: Cookies): boolean => cookies.set === cookies.delete

export const jarOf = (cookies: Cookies): Jar | undefined =>
  isReadOnly(cookies) ? undefined : (cookie) => cookies.set(cookie)

/** Next.js passes on an `X-Forwarded-For` that the client wrote, so that header counts only under `trustProxy`. */
export const addressOf = (headers: HeaderList): string | undefined =>
  (onWorkers() && headers.get('cf-connecting-ip')) || undefined

/**
 * The method is not told. Cookies are read-only in `after()` and in the render that follows an action too, so the
 * headers must also show no sign of a write. Browsers send `Origin` with every POST.
 */
function isSurelyRead(headers: HeaderList, cookies: Cookies): boolean {
  return isReadOnly(cookies) && ['origin', 'content-type', 'next-action'].every((name) => headers.get(name) === null)
}

/** The header can hold two cookies of one name, which the CSRF check needs. But only the jar knows what an action has set. */
function cookieHeader(sent: string | undefined, cookies: Cookies): string {
  const changed = cookies
    .getAll()
    .filter(({ name, value }) => !cookieValues(sent, name).map(decodeCookie).includes(value))
  return withCookies(sent, changed)
}

/** After a redirect, Next.js fetches the page from itself under another `Host`. Its own origin check reads this header too. */
export function pageHeaderOf(headers: HeaderList): AdapterRequest['header'] {
  const header = headerOf(headers)
  return (name) => (name === 'host' && header('x-forwarded-host')?.split(',')[0]?.trim()) || header(name)
}

export function currentRequest(headers: HeaderList, cookies: Cookies): AdapterRequest {
  const header = pageHeaderOf(headers)
  const cookie = cookieHeader(header('cookie'), cookies)
  return {
    raw: headers,
    method: isSurelyRead(headers, cookies) ? 'GET' : 'POST',
    path: '',
    carriesNoToken: true,
    header: (name) => (name === 'cookie' ? cookie : header(name)),
    url: () => '',
    address: () => addressOf(headers),
    // The URL of a route handler's request follows the same header. HTTPS only narrows which cookie counts.
    secure: () => header('x-forwarded-proto')?.includes('https') === true,
    body: () => ({ chunks: [] }),
  }
}
