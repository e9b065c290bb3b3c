// The real flow, against sanctum-ts or Laravel. The login it posts is empty, so it tries no password and no account.
import { decodeCookie } from '../../values/cookie-header.ts'
import { explain } from '../failure.ts'
import { checkCookie } from './browser.ts'
import { type Finding, fault, isFault, ok, warning } from './finding.ts'
import type { Page, Reply } from './page.ts'
import { addToStateful, BY_ACTION } from './settings.ts'

export interface Flow {
  csrfPath: string
  loginPath: string
  userPath: string
  csrfName: string
}

/** What the settings that doctor was given say of the API. */
export interface Expected {
  /** Whether their stateful list has the SPA. */
  isListed: boolean
  /** Whether a Laravel app may be the one that serves the CSRF route. */
  isBesideLaravel: boolean
  /** Whether a form's action may log users in, which needs no route of ours. */
  hasActions: boolean
}

type Plan = Flow & Expected

const SENT_HEADERS = ['content-type', 'x-xsrf-token']

const OWN_CORS =
  "A CORS middleware of the app's own, such as cors(), @fastify/cors or enableCors(), answers first if it comes before " +
  'ours. Remove it, or keep it for other origins only.'

const succeeded = ({ status }: Reply): boolean => status >= 200 && status < 300
const isAbsent = ({ status }: Reply): boolean => status === 404 || status === 405

function answered({ request, status, reason, headers }: Reply): string {
  const detail = reason ?? (headers.has('location') && `to ${headers.get('location')}`)
  return `${request} answered ${status}${detail ? ` (${detail})` : ''}`
}

function corsFaults(page: Page, reply: Reply, check: Finding['check'] = 'cors'): Finding[] {
  const objection = page.corsObjection(reply)
  const fix =
    `${OWN_CORS} sanctum-ts allows each stateful origin, unless cors is off or a proxy changes the headers. ` +
    'On Laravel, config/cors.php needs this path, this origin and supports_credentials.'
  return objection ? [fault(check, objection, fix)] : []
}

/** What to change when the API does not treat the SPA as stateful. */
function makeStateful(page: Page, { isListed }: Plan, isLaravel: boolean): string {
  const middleware = isLaravel ? ' On Laravel, call statefulApi() in bootstrap/app.php.' : ''
  if (!isListed) return addToStateful(page.spa) + middleware
  const reload = isLaravel ? 'run `php artisan config:clear`' : 'restart it, and check which variables it gets'
  return `Your settings list this origin, so the running API may have others: ${reload}.${middleware}`
}

/** Beside Laravel, sanctum-ts leaves the CSRF route and the login to it. Only our refusals have a reason. */
async function isNodeSideAlone(page: Page, { isBesideLaravel, userPath }: Plan): Promise<boolean> {
  return Boolean(isBesideLaravel && (await page.send('GET', userPath)).reason)
}

export async function walk(page: Page, flow: Plan): Promise<Finding[]> {
  const findings: Finding[] = []
  try {
    const reply = await page.send('GET', flow.csrfPath)
    if (reply.status === 404 && (await isNodeSideAlone(page, flow))) {
      const message = `${answered(reply)}, as it should while Laravel makes the sessions. So the login is unchecked.`
      const fix = 'To check it, give --url the address of Laravel, or of the proxy in front of both.'
      return [warning('csrf_cookie', message, fix), ...(await getUser(page, flow))]
    }
    if (reply.status === 404 && flow.hasActions) return [BY_ACTION, ...(await getUser(page, flow))]
    findings.push(...checkCookies(page, reply, flow))
    if (findings.some((finding) => finding.check === 'csrf_cookie' && isFault(finding))) return findings
    for (const step of [preflight, postLogin, getUser]) findings.push(...(await step(page, flow)))
  } catch (error) {
    findings.push(fault('connection', explain(error), 'Start the API, or correct --url.'))
  }
  return findings
}

function checkCookies(page: Page, reply: Reply, { csrfName }: Flow): Finding[] {
  const wrong = (problem: string, fix: string): Finding[] => [
    fault('csrf_cookie', `${answered(reply)}${problem}.`, fix),
  ]
  if (!succeeded(reply)) {
    const fix = 'Check --url and --csrf-path, and that the Sanctum middleware comes before your routes.'
    return wrong('', `${fix} If Laravel serves this route, give --config or its --dotenv.`)
  }
  const csrf = page.cookies.get(csrfName)
  const others = reply.cookies.filter(({ name }) => name !== csrfName)
  const session = others.find(({ name }) => /session/i.test(name)) ?? others[0]
  if (!csrf || !session) {
    const fix = 'Check that --url is the API and not the SPA, and that no proxy or cache drops Set-Cookie.'
    return wrong(`, but set no ${csrf ? 'session' : csrfName} cookie`, fix)
  }
  if (csrf.httpOnly)
    return wrong(`, but ${csrfName} is HttpOnly`, 'The page must read it. Have no proxy add that flag.')
  const narrow = [csrf, session].find(({ path }) => path !== '/')
  return [
    narrow
      ? warning(
          'csrf_cookie',
          `${narrow.name} is not set for Path=/, so some paths will lack it.`,
          'Set its path to /.',
        )
      : ok('csrf_cookie', `${reply.request} set ${csrfName} and ${session.name}.`),
    ...corsFaults(page, reply),
    ...[csrf, session].flatMap((cookie) => checkCookie(cookie, page.spa, page.api)),
  ]
}

async function preflight(page: Page, { loginPath }: Flow): Promise<Finding[]> {
  if (!page.isCrossOrigin) return []
  const reply = await page.send('OPTIONS', loginPath, {
    'access-control-request-method': 'POST',
    'access-control-request-headers': SENT_HEADERS.join(','),
  })
  const faults = corsFaults(page, reply, 'preflight')
  if (faults.length > 0) return faults
  if (!succeeded(reply)) return [fault('preflight', `${answered(reply)}.`, 'Handle CORS before any authentication.')]
  // With credentials, a * here is a header's name and no wildcard.
  const allowed = (reply.headers.get('access-control-allow-headers') ?? '').split(',')
  const refused = SENT_HEADERS.filter((name) => !allowed.some((each) => each.trim().toLowerCase() === name))
  if (refused.length === 0) return [ok('preflight', `${reply.request} allows the SPA, with credentials.`)]
  const fix = `Name each in Access-Control-Allow-Headers. ${OWN_CORS}`
  return [fault('preflight', `${reply.request} does not allow ${refused.join(' or ')}.`, fix)]
}

async function postLogin(page: Page, flow: Plan): Promise<Finding[]> {
  const { loginPath, csrfName } = flow
  if (flow.hasActions) return [BY_ACTION]
  const token = decodeCookie(page.cookies.get(csrfName)?.value ?? '')
  const reply = await page.send('POST', loginPath, { 'x-xsrf-token': token })
  if (isAbsent(reply)) {
    return [fault('login', `${answered(reply)}.`, 'Set routes: { login: true }, or name your route with --login-path.')]
  }
  if (reply.reason === 'origin_not_stateful')
    return [fault('stateful', `${answered(reply)}.`, makeStateful(page, flow, false))]
  if (reply.status === 419) {
    const fix =
      'Check that no proxy drops Cookie or X-XSRF-TOKEN, and on Laravel that the session driver keeps sessions.'
    return [fault('csrf', `${answered(reply)}, though it had the cookies and the CSRF token.`, reply.hint ?? fix)]
  }
  if (reply.status >= 500) return [fault('login', `${answered(reply)}.`, "Look in the API's log.")]

  const faults = corsFaults(page, reply)
  if (!succeeded(reply) && ![400, 401, 422].includes(reply.status)) {
    const message = `${answered(reply)} to an empty login, so the CSRF check is unproven.`
    return [warning('csrf', message, 'A SPA expects a 422 there.'), ...faults]
  }
  // A pass proves something only if a request without the token fails. From the API's own origin, none is needed.
  if (page.isCrossOrigin && (await page.send('POST', loginPath)).status !== 419) {
    const fix = 'On Laravel, give the route the web middleware, or use statefulApi(). In your own route, call login().'
    return [warning('csrf', `${reply.request} did not ask an empty login for the CSRF token.`, fix), ...faults]
  }
  return [ok('csrf', `${reply.request} accepted the CSRF token.`), ...faults]
}

async function getUser(page: Page, flow: Plan): Promise<Finding[]> {
  const { userPath, csrfName } = flow
  // Both servers send a missing CSRF cookie anew to a stateful origin, and to no other.
  page.cookies.delete(csrfName)
  const reply = await page.send('GET', userPath)
  if (reply.status >= 500) return [fault('stateful', `${answered(reply)}.`, "Look in the API's log.")]
  if (reply.status !== 401) {
    const message = `${answered(reply)} to a guest, so it does not show whether the origin is stateful.`
    return [warning('stateful', message, 'Name a guarded route with --user-path.')]
  }
  const isStateful = reply.reason ? !reply.reason.startsWith('origin_') : page.cookies.has(csrfName)
  const fix = makeStateful(page, flow, !reply.reason)
  return [
    isStateful
      ? ok('stateful', `${reply.request} treats ${page.spa.text} as stateful.`)
      : fault('stateful', `${reply.request} ignores cookies from ${page.spa.text}, and will stay a 401.`, fix),
    ...corsFaults(page, reply),
  ]
}
