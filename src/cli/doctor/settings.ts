// What the settings say of a SPA, before any request is sent.

import { shortcutOf } from '../../data/shortcuts.ts'
import { type Env, envFlag, envText } from '../../env/variables.ts'
import { fromEnv } from '../../env.ts'
import type { Origin } from '../../http/browser/origins.ts'
import { RequestContext } from '../../http/context.ts'
import type { AdapterRequest } from '../../http/request.ts'
import { createInstance, type Instance } from '../../instance.ts'
import { memoryStore } from '../../stores/memory.ts'
import { connect } from '../../stores/sql/connection.ts'
import { tokenSourceOf, userSourceOf } from '../../stores/sql/source.ts'
import { explain } from '../failure.ts'
import { type CookieAttributes, isTrustworthy } from './browser.ts'
import { type Finding, fault, note, ok, warning } from './finding.ts'

const VARIABLES: Record<string, string> = {
  stateful: 'An entry of the stateful list (SANCTUM_STATEFUL_DOMAINS)',
  'cookie.domain': 'SESSION_DOMAIN',
  cookie: 'With SESSION_SAME_SITE and SESSION_SECURE_COOKIE as they are, the cookie',
  tokenPrefix: 'SANCTUM_TOKEN_PREFIX',
}

/** An instance with no database, that holds the settings of an environment. */
export function instanceFromEnv(env: Env, stateful: string[] | undefined): Instance {
  try {
    const options = { ...fromEnv(env), ...(stateful && { stateful }) }
    return createInstance({ ...options, store: memoryStore(), users: { find: () => null } })
  } catch (error) {
    const named = (whole: string, option: string): string => VARIABLES[option] ?? whole
    throw new Error(explain(error).replace(/^createSanctum option "([a-z.]+?)(?:\.\d+)?"/i, named))
  }
}

/** A browser tells a server that it is the page's own only over HTTPS and on loopback. */
export function browserHeaders(spa: Origin, api: Origin | undefined): Record<string, string> {
  const isOwn = spa.text === api?.text && isTrustworthy(spa)
  return { origin: spa.text, referer: `${spa.text}/`, ...(isOwn && { 'sec-fetch-site': 'same-origin' }) }
}

/** A request from the SPA as the server would see it, so that doctor cannot judge it otherwise. */
function requestFrom(instance: Instance, spa: Origin, api: Origin | undefined): RequestContext {
  const headers = browserHeaders(spa, api)
  const request: AdapterRequest = {
    method: 'GET',
    path: '/',
    raw: undefined,
    header: (name) => (name === 'host' ? api && entryFor(api) : headers[name]),
    url: () => `${api?.text ?? ''}/`,
    address: () => undefined,
    secure: () => api?.scheme === 'https',
    body: () => ({ chunks: [] }),
  }
  return new RequestContext(instance, request)
}

export const entryFor = ({ hostname, port }: Origin): string => `${hostname}${port && `:${port}`}`

export const addToStateful = (spa: Origin): string =>
  `Add "${entryFor(spa)}" to stateful (SANCTUM_STATEFUL_DOMAINS). The port counts.`

export function checkStateful(instance: Instance, spa: Origin, api: Origin | undefined): Finding {
  const request = requestFrom(instance, spa, api)
  const { written } = instance.settings.stateful
  if (request.isListed) return ok('stateful', `${spa.text} is stateful.`)
  if (request.originTrust === 'first_party') return ok('stateful', "The SPA is on the API's own origin.")
  const list = written.length > 0 ? `stateful lists ${written.join(', ')}` : 'stateful is empty'
  const unsure = !api && written.includes('currentRequestHost()') ? ' If the API serves the SPA, give --api.' : ''
  return fault('stateful', `The SPA is on ${spa.text}, but ${list}.`, addToStateful(spa) + unsure)
}

/** Where Laravel itself would read the same .env otherwise than we do. */
export function checkForLaravel(env: Env, spa: Origin): Finding[] {
  const listed = envText(env, 'SANCTUM_STATEFUL_DOMAINS')
  if (!listed) {
    const message =
      'SANCTUM_STATEFUL_DOMAINS' in env
        ? 'SANCTUM_STATEFUL_DOMAINS is empty, and Laravel then lists no origin.'
        : "SANCTUM_STATEFUL_DOMAINS is not set. Laravel's default list is shorter than that of sanctum-ts."
    return [warning('stateful', message, `For a Laravel API, set it to ${entryFor(spa)}.`)]
  }
  if (!listed.includes('://')) return []
  const message = 'SANCTUM_STATEFUL_DOMAINS has an entry with a scheme. sanctum-ts takes it, but Laravel does not.'
  return [warning('stateful', message, 'For a Laravel API, write host:port alone.')]
}

/** We make a cookie Secure where SameSite=None or Partitioned needs it. Laravel goes by its own variable alone. */
export function asLaravelSetsIt(cookie: CookieAttributes, env: Env): CookieAttributes {
  return { ...cookie, secure: envFlag(env, 'SESSION_SECURE_COOKIE') }
}

export const BY_ACTION = note(
  'login',
  "POST /login is off, so a Server Action or a form's action is taken to log users in. That is unchecked.",
  'If a route does it, name that with --login-path.',
)

/** What only a config file can say, and a walk of the real flow would settle. */
export function checkConfig(instance: Instance, spa: Origin, api: Origin | undefined, hasActions: boolean): Finding[] {
  const { settings } = instance
  const findings: Finding[] = []
  if (!settings.cors && spa.text !== api?.text) {
    const message = `cors is off, so the app itself must allow ${spa.text} with credentials.`
    findings.push(warning('cors', message, 'Check that with --url.'))
  }
  const needsRoutes = instance.sessionSystems.logins && !hasActions
  if (hasActions) findings.push(BY_ACTION)
  if (!settings.routes.csrfCookie && needsRoutes) {
    findings.push(warning('csrf_cookie', 'routes.csrfCookie is off, and most clients call it first.', 'Turn it on.'))
  }
  if (!settings.routes.login && needsRoutes) {
    const fix = 'Set routes: { login: true }, unless a route of your own calls login().'
    findings.push(warning('login', 'The built-in POST /login is off.', fix))
  }
  if (api?.scheme === 'https' && settings.trustProxy === 0) {
    const message = 'trustProxy is 0, so X-Forwarded-Proto and X-Forwarded-For are ignored.'
    const fix = 'If a proxy ends TLS, set trustProxy to the number of proxies: Secure and the login throttle need it.'
    findings.push(note('cookie_secure', message, fix))
  }
  return findings
}

/** It stops no login, but costs every request. An app's own store may have nothing to gain, so that is only a note. */
export function checkScope({ settings }: Instance): Finding[] {
  const { scope, store, users } = settings
  const isShared = (lookUp: unknown): boolean => Boolean(shortcutOf(lookUp)?.fixed())
  const sources = [tokenSourceOf(store), userSourceOf(users)].flatMap((source) => source ?? [])
  const asksForTables = sources.some(({ database }) => !connect(database).isFixed())
  if (scope || (!asksForTables && isShared(store.tokens.findByIds))) return []
  const fix = "Set scope: () => 'app' if it is always the same. With tenants, have scope give the tenant's name."
  if (!asksForTables) {
    return [
      note(
        'scope',
        'scope is not set, and the store may reach other data in each request, so none share a look-up.',
        fix,
      ),
    ]
  }
  const message =
    'scope is not set, and the handle may reach another database in each request, so each asks for its tables anew.'
  return [warning('scope', message, fix)]
}
