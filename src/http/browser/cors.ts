import { SECOND } from '../../values/duration.ts'
import type { RequestContext } from '../context.ts'
import type { Answer, Header } from '../request.ts'

const VARY: Header = ['vary', 'Origin']

/** With no origin listed we have nothing to say, and an app's own CORS is left to work. */
export function handlesCors({ cors, stateful }: RequestContext['settings']): boolean {
  return cors !== false && stateful.written.length + cors.tokenOrigins.written.length > 0
}

/** The same list decides whose cookie counts and who may read with credentials, so the two cannot disagree. */
export function corsHeaders(context: RequestContext): Header[] {
  const { settings } = context
  if (!settings.cors || !handlesCors(settings)) return []
  const origin = context.header('origin') ? context.origin : undefined
  if (!origin || !(context.isListed || context.isAmong(origin, settings.cors.tokenOrigins))) return [VARY]

  const exposed = ['Retry-After', ...settings.cors.exposeHeaders, ...context.outgoingHeaders.map(([name]) => name)]
  const headers: Header[] = [
    VARY,
    ['access-control-allow-origin', origin.text],
    ['access-control-expose-headers', exposed.join(', ')],
  ]
  if (context.isListed) headers.push(['access-control-allow-credentials', 'true'])
  return headers
}

/** Answers a preflight. The headers that every answer gets come on top, and without them the browser refuses. */
export function preflight(context: RequestContext): Answer | undefined {
  const { settings } = context
  const method =
    context.method === 'OPTIONS' && context.header('origin') && context.header('access-control-request-method')
  if (!method || !settings.cors || !handlesCors(settings)) return undefined

  const headers: Header[] = [['vary', 'Access-Control-Request-Method, Access-Control-Request-Headers']]
  const asked = context.header('access-control-request-headers')
  if (corsHeaders(context).length > 1 && /^[\w-]+$/.test(method)) {
    headers.push(
      ['access-control-allow-methods', method],
      ['access-control-max-age', String(Math.floor(settings.cors.maxAge / SECOND))],
    )
    if (asked && /^[\w!#$%&'*+.^`|~, \t-]+$/.test(asked)) headers.push(['access-control-allow-headers', asked])
  }
  return { status: 204, headers, body: null }
}
