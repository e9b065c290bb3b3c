import * as v from 'valibot'
import type { SanctumRequest } from '../../values/request.ts'

/**
 * A front end: `host`, `host:port`, `scheme://host`, `*.host`, `pr-*.host` or `host:*`. Or a function that is given an origin such
 * as `https://app.example.com`, and says at once whether it is one.
 */
export type OriginRule = string | ((origin: string, request: SanctumRequest) => boolean)

export interface Origin {
  scheme: string
  hostname: string
  /** Empty where it is the scheme's own. */
  port: string
  text: string
}

export interface OriginList {
  /** For hints. */
  written: readonly string[]
  has(origin: Origin, request: SanctumRequest): boolean
}

/** Sanctum's defaults and Vite's port. They apply unless NODE_ENV is `production`. */
export const DEVELOPMENT_ORIGINS = [
  'localhost',
  'localhost:3000',
  'localhost:5173',
  '127.0.0.1',
  '127.0.0.1:8000',
  '[::1]',
]

const DEFAULT_PORTS: Record<string, string> = { http: '80', https: '443' }

const SCHEME = '[a-z][a-z0-9+.-]*'
const HOST_NAME = String.raw`[^\s/:?#@\\,;[\]]+`
const IPV6_HOST = String.raw`\[[0-9a-f:.]+\]`
const ENTRY = new RegExp(
  `^(?:(?<scheme>${SCHEME})://)?(?<host>${HOST_NAME}|${IPV6_HOST})(?::(?<port>\\d{1,5}|\\*))?/?$`,
)

/** A scheme and a host, with no user name or backslash by which `URL` could be led to read another host. */
const PLAIN_URL = new RegExp(String.raw`^${SCHEME}://[^\s/?#@\\,]+(?:[/?#]|$)`, 'i')

let last: { header: string; origin: Origin | undefined } | undefined

/** The origin of an `Origin` or `Referer` header. Most requests have the same as the one before, and `URL` is slow. */
export function parseOrigin(header: string): Origin | undefined {
  if (last?.header !== header) last = { header, origin: readOrigin(header) }
  return last.origin
}

function readOrigin(header: string): Origin | undefined {
  if (!PLAIN_URL.test(header)) return undefined
  try {
    const { protocol, hostname, port } = new URL(header)
    const text = `${protocol}//${hostname}${port && `:${port}`}`
    return { scheme: protocol.slice(0, -1), hostname: hostname.toLowerCase(), port, text }
  } catch {
    return undefined
  }
}

/** A leading `*.` stands for any subdomains. Any other `*` stands for a part of one label, so it never crosses a dot. */
function hostMatcherOf(host: string): ((hostname: string) => boolean) | undefined {
  const labels = host.split('.')
  const fixedFrom = labels.findLastIndex((label) => label.includes('*')) + 1
  const fixed = parseOrigin(`http://${labels.slice(fixedFrom).join('.')}`)?.hostname
  if (!fixed) return undefined
  if (fixedFrom === 0) return (hostname) => hostname === fixed
  if (fixedFrom === 1 && labels[0] === '*') return (hostname) => hostname.endsWith(`.${fixed}`)

  // Anyone could register a match for `*example.com` or `app.*.com`.
  const isUnderOneDomain = fixed.includes('.') || fixed === 'localhost'
  const open = labels.slice(0, fixedFrom)
  if (!isUnderOneDomain || !open.every((label) => /^[\w-]*\*?[\w-]*$/.test(label) && label !== '')) return undefined
  const pattern = new RegExp(`^${open.join('\\.').replaceAll('*', '[\\w-]{0,63}')}$`)
  return (hostname) => hostname.endsWith(`.${fixed}`) && pattern.test(hostname.slice(0, -fixed.length - 1))
}

function matcherOf(entry: string): ((origin: Origin) => boolean) | undefined {
  // Laravel's own list has a bare ::1.
  const { scheme, host, port } = ENTRY.exec(entry === '::1' ? '[::1]' : entry.toLowerCase())?.groups ?? {}
  const hasHost = host ? hostMatcherOf(host) : undefined
  if (!hasHost || Number(port) > 65_535) return undefined
  const hasScheme = (origin: Origin): boolean =>
    scheme ? origin.scheme === scheme : Object.hasOwn(DEFAULT_PORTS, origin.scheme)
  const hasPort = (origin: Origin): boolean =>
    port === '*' || (port ? port === (origin.port || DEFAULT_PORTS[origin.scheme]) : origin.port === '')
  return (origin) => hasScheme(origin) && hasHost(origin.hostname) && hasPort(origin)
}

const rule = v.pipe(
  v.custom<OriginRule>(
    (entry) => typeof entry === 'string' || typeof entry === 'function',
    'must be a string or a function',
  ),
  v.transform((entry) => (typeof entry === 'string' ? entry.trim() : entry)),
  v.check(
    (entry) => typeof entry !== 'string' || entry === '' || matcherOf(entry) !== undefined,
    ({ input }) => `must be host, host:port, scheme://host, *.host, pr-*.host or host:*, not ${JSON.stringify(input)}`,
  ),
)

export const originList = v.pipe(
  v.array(rule, 'must be a list'),
  v.transform((entries): OriginList => {
    const rules = entries.filter((entry) => entry !== '')
    const matchers = rules.map((entry): OriginList['has'] | undefined =>
      // Only true counts: the promise of an async function would pass for it.
      typeof entry === 'string' ? matcherOf(entry) : (origin, request) => entry(origin.text, request) === true,
    )
    return {
      written: rules.map((entry) => (typeof entry === 'string' ? entry : `${entry.name || 'function'}()`)),
      has: (origin, request) => matchers.some((matches) => matches?.(origin, request)),
    }
  }),
)

type Destination = { host: string; secure: boolean }

/** Whether a request was sent to this origin. Behind a proxy that ends TLS, we may see HTTP where the browser used HTTPS. */
export function isOwnOrigin(origin: string, { host, secure }: Destination): boolean {
  const schemes = secure ? ['https'] : ['http', 'https']
  return schemes.some((scheme) => parseOrigin(`${scheme}://${host}`)?.text === origin)
}

/** A `stateful` entry for the host that the request was sent to, for a SPA that the API itself serves. */
export function currentRequestHost(): OriginRule {
  return function currentRequestHost(origin, request) {
    return isOwnOrigin(origin, request as SanctumRequest & Destination)
  }
}
