// Who the client is, and how it connected, when proxies stand between it and us.
import * as v from 'valibot'
import { addressIn, isInternal } from '../values/address.ts'
import { callback, type Parsed } from '../values/option.ts'
import type { SanctumRequest } from '../values/request.ts'
import type { AdapterRequest } from './request.ts'

export type FromRequest = (request: SanctumRequest) => string | null | undefined

const HOPS = 'must be the number of proxies in front of the app'

const headerOrFunction = v.optional(
  v.union(
    [v.pipe(v.string(), v.regex(/^[\w-]+$/, 'must be a header name'), v.toLowerCase()), callback<FromRequest>()],
    'must be a header name or a function',
  ),
)

export const proxyOptions = {
  trustProxy: v.optional(v.pipe(v.number(HOPS), v.integer(HOPS), v.minValue(0, HOPS)), 0),
  clientAddress: headerOrFunction,
  clientScheme: headerOrFunction,
}

type ProxySettings = Parsed<typeof proxyOptions>

const CLIENT_HEADERS = ['x-forwarded-for', 'forwarded', 'x-real-ip', 'fly-client-ip', 'cf-connecting-ip']

const entriesOf = (header: string | undefined): string[] => (header ? header.split(',').map((each) => each.trim()) : [])

/** One parameter of an entry such as `for="[2001:db8::1]:80";proto=https`: https://www.rfc-editor.org/rfc/rfc7239#section-4 */
function parameterOf(entry: string, name: string): string | undefined {
  const pair = entry.split(';').find((each) => each.trim().toLowerCase().startsWith(`${name}=`))
  return pair
    ?.trim()
    .slice(name.length + 1)
    .replace(/^"(.*)"$/, '$1')
}

/** Each trusted proxy added one entry at the end. What stands before those is the client's to invent. */
function trustedEntry(request: AdapterRequest, header: string, hops: number, parameter: string): string | undefined {
  const entries = entriesOf(request.header(header))
  const entry = entries.at(-Math.max(1, hops)) ?? entries[0]
  return entry && header === 'forwarded' ? parameterOf(entry, parameter) : entry
}

/** What the app's set-up says of the client. The caller falls back on the peer's address. */
export function statedAddress(
  settings: ProxySettings,
  request: AdapterRequest,
  seenByApp: SanctumRequest,
): string | undefined {
  const { clientAddress, trustProxy } = settings
  if (typeof clientAddress === 'function') return addressIn(clientAddress(seenByApp))
  const header = clientAddress ?? (trustProxy > 0 ? 'x-forwarded-for' : undefined)
  return header && addressIn(trustedEntry(request, header, trustProxy, 'for'))
}

export function isHttps(settings: ProxySettings, request: AdapterRequest, seenByApp: SanctumRequest): boolean {
  const { clientScheme, trustProxy } = settings
  let scheme: string | null | undefined
  if (typeof clientScheme === 'function') scheme = clientScheme(seenByApp)
  else if (clientScheme) scheme = trustedEntry(request, clientScheme, trustProxy, 'proto')
  else if (trustProxy > 0) scheme = entriesOf(request.header('x-forwarded-proto'))[0]
  // `X-Forwarded-Ssl` says "on", and Cloudflare's `CF-Visitor` is JSON.
  return scheme ? /^(https:?|on|\{"scheme":"https"\})$/i.test(scheme) : request.secure()
}

export function hostOf({ trustProxy }: ProxySettings, request: AdapterRequest): string {
  const forwarded = trustProxy > 0 ? entriesOf(request.header('x-forwarded-host')).at(-1) : undefined
  const stated = forwarded ?? request.header('host') ?? request.header(':authority')
  return stated ?? /^\w+:\/\/([^/?#]+)/.exec(request.url())?.[1] ?? ''
}

/** Whether an address is likelier a proxy's than the client's. It decides nothing but a warning. */
export function seemsProxy(request: SanctumRequest, address: string): boolean {
  const namesAnother = (header: string): boolean => request.header(header)?.split(',')[0]?.includes(address) === false
  // Fly ends X-Forwarded-For with the app's own public address.
  return isInternal(address) ? CLIENT_HEADERS.some(namesAnother) : namesAnother('fly-client-ip')
}
