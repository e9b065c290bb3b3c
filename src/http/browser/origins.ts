import * as v from 'valibot'
import type { SanctumRequest } from '../request.ts'

/**
 * A front end: `host`, `host:port`, `scheme://host`, `*.host` or `host:*`. Or a function that is given an origin such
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
const ENTRY = /^(?:([a-z][a-z0-9+.-]*):\/\/)?(\*\.)?([^\s/:*?#@\\,;[\]]+|\[[0-9a-f:.]+\])(?::(\d{1,5}|\*))?\/?$/

/** The origin of an `Origin` or `Referer` header. */
export function parseOrigin(header: string): Origin | undefined {
  if (!/^[a-z][a-z0-9+.-]*:\/\/[^\s/?#@\\,]+(?:[/?#]|$)/i.test(header)) return undefined
  try {
    const { protocol, hostname, port } = new URL(header)
    const text = `${protocol}//${hostname}${port && `:${port}`}`
    return { scheme: protocol.slice(0, -1), hostname: hostname.toLowerCase(), port, text }
  } catch {
    return undefined
  }
}

function matcherOf(entry: string): ((origin: Origin) => boolean) | undefined {
  // Laravel's own list has a bare ::1.
  const [, scheme, wildcard, host, port] = ENTRY.exec(entry === '::1' ? '[::1]' : entry.toLowerCase()) ?? []
  const hostname = host && parseOrigin(`http://${host}:${port === '*' ? '' : (port ?? '')}`)?.hostname
  if (!hostname) return undefined
  return (origin) =>
    (scheme ? origin.scheme === scheme : origin.scheme === 'http' || origin.scheme === 'https') &&
    (wildcard ? origin.hostname.endsWith(`.${hostname}`) : origin.hostname === hostname) &&
    (port === '*' || (port ? port === (origin.port || DEFAULT_PORTS[origin.scheme]) : origin.port === ''))
}

const rule = v.pipe(
  v.custom<OriginRule>(
    (entry) => typeof entry === 'string' || typeof entry === 'function',
    'must be a string or a function',
  ),
  v.transform((entry) => (typeof entry === 'string' ? entry.trim() : entry)),
  v.check(
    (entry) => typeof entry !== 'string' || entry === '' || matcherOf(entry) !== undefined,
    ({ input }) => `must be host, host:port, scheme://host, *.host or host:*, not ${JSON.stringify(input)}`,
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

/** A `stateful` entry for the host that the request was sent to, for a SPA that the API itself serves. */
export function currentRequestHost(): OriginRule {
  return function currentRequestHost(origin, request) {
    const { host, secure } = request as SanctumRequest & { host: string; secure: boolean }
    const schemes = secure ? ['https'] : ['http', 'https']
    return schemes.some((scheme) => parseOrigin(`${scheme}://${host}`)?.text === origin)
  }
}
