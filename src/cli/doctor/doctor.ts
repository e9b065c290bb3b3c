import type { Sanctum } from '../../api.ts'
import { namesDatabase } from '../../env/database.ts'
import { envText } from '../../env/variables.ts'
import { currentApplicationUrl } from '../../env.ts'
import { type Origin, parseOrigin } from '../../http/browser/origins.ts'
import { type Instance, instanceOf } from '../../instance.ts'
import { loadConfig } from '../config.ts'
import { openDatabase } from '../database.ts'
import { explain, MissingDriver, UsageError } from '../failure.ts'
import { laravelFolderOf } from '../laravel.ts'
import { readManifest } from '../manifest.ts'
import { addressOf, type Flags, instanceOver, isLaravelEnv, type Source, sourceOf } from '../source.ts'
import { counted, print, printJson } from '../terminal.ts'
import { checkCookie, checkSites, clientAdvice } from './browser.ts'
import { type Finding, fault, isFault, note, warning } from './finding.ts'
import { checkBridge } from './laravel/bridge.ts'
import { Page } from './page.ts'
import {
  asLaravelSetsIt,
  checkConfig,
  checkForLaravel,
  checkScope,
  checkStateful,
  instanceFromEnv,
} from './settings.ts'
import { checkTables } from './tables.ts'
import { type Flow, walk } from './walk.ts'

interface DoctorFlags extends Flags, Partial<Flow> {
  origin: string
  url?: string
  api?: string
  stateful?: string[]
}

/** The app as far as it is known without a request. */
interface App extends Source {
  instance: Instance
  /** What a config file exports. */
  sanctum: Sanctum | undefined
  api: Origin | undefined
  /** A .env with an APP_KEY is a Laravel app's. */
  isLaravel: boolean
}

const UNTRIED = warning(
  'laravel',
  "Only Laravel's variables were read, and no session or token was tried.",
  'To prove a Node service beside it, give its --config too. For Laravel alone, give --url.',
)

async function appOf(flags: DoctorFlags): Promise<App> {
  const { config, env } = sourceOf(flags)
  const loaded = config ? await loadConfig(config) : undefined
  return {
    config,
    env,
    instance: loaded ? instanceOf(loaded.sanctum) : instanceFromEnv(env, flags.stateful),
    sanctum: loaded?.sanctum,
    api: parseOrigin(flags.url ?? flags.api ?? currentApplicationUrl(envText(env, 'APP_URL') ?? '')),
    isLaravel: !config && isLaravelEnv(env),
  }
}

function flowOf({ settings }: Instance, flags: DoctorFlags): Flow {
  const { prefix, csrfCookie, login, user } = settings.routes
  const builtIn = (route: false | { path: string }, fallback: string): string =>
    route ? prefix + route.path : fallback
  return {
    csrfPath: flags.csrfPath ?? builtIn(csrfCookie, '/sanctum/csrf-cookie'),
    loginPath: flags.loginPath ?? builtIn(login, '/login'),
    userPath: flags.userPath ?? builtIn(user, '/api/user'),
    csrfName: settings.cookie.csrfName,
  }
}

function checkCookieSettings({ env, instance, api, isLaravel }: App, spa: Origin): Finding[] {
  const { cookie } = instance.settings
  if (!isLaravel && instance.sessionSystems.logins) return checkCookie(cookie, spa, api)
  if (isLaravelEnv(env)) return checkCookie(asLaravelSetsIt(cookie, env), spa, api)
  const message = "Another system sets the cookies, and is taken to have the config's cookie settings."
  return [
    note('settings', message, "For Laravel's own, add --dotenv, or give --url."),
    ...checkCookie(cookie, spa, api),
  ]
}

async function checkOrigin(app: App, spa: Origin, flags: DoctorFlags): Promise<Finding[]> {
  const { config, env, instance, api, isLaravel } = app
  const isStated = Boolean(config || flags.dotenv || flags.stateful || env.SANCTUM_STATEFUL_DOMAINS)
  const site = api
    ? checkSites(spa, api)
    : warning('site', "The API's address is unknown, so the cookies are only partly checked.", 'Give --api or --url.')
  const listing = checkStateful(instance, spa, api)
  const stateful = [listing, ...(isLaravel && !flags.stateful ? checkForLaravel(env, spa) : [])]
  const isBesideLaravel = isLaravel || !instance.sessionSystems.logins
  const hasNoRoute = !isBesideLaravel && !instance.settings.routes.login && !flags.loginPath
  const isOwnPage = !api || spa.text === api.text
  const hasActions = hasNoRoute && isOwnPage && ['next', '@sveltejs/kit'].some(readManifest().dependsOn)

  if (flags.url && api) {
    const expected = { isListed: isStated && !isFault(listing), isBesideLaravel, hasActions }
    const walked = await walk(new Page(spa, api, flags.url), { ...flowOf(instance, flags), ...expected })
    return [...(isStated ? stateful : []), site, ...walked]
  }
  const assumed = note('settings', 'Found no config file, so these are the defaults.', 'Give --config or --dotenv.')
  return [
    ...(isStated ? [] : [assumed]),
    ...stateful,
    site,
    ...checkCookieSettings(app, spa),
    ...(config ? checkConfig(instance, spa, api, hasActions) : []),
  ]
}

/** Without a config file: an instance over the database that the flags or the variables name, if they name one. */
async function openNamedDatabase(flags: Flags, env: App['env']): Promise<Sanctum | undefined> {
  const address = flags.dotenv && !flags.database && !namesDatabase(env) ? undefined : addressOf(flags, env)
  // No time is read here, so the zone need not be known.
  return address && instanceOver(openDatabase(address, 'refuse'), { ...flags, timezone: 'UTC' }, env)
}

async function checkDatabase({ env, instance, sanctum, isLaravel }: App, flags: Flags): Promise<Finding[]> {
  try {
    const opened = sanctum ?? (await openNamedDatabase(flags, env))
    if (!opened) return []
    const laravelKeepsSessions = isLaravel || !instance.sessionSystems.logins
    return await checkTables(opened, {
      hasAppKey: isLaravelEnv(env),
      laravelKeepsSessions,
      hasConfig: Boolean(sanctum),
    })
  } catch (error) {
    // PHP has drivers of its own, so this says nothing of the app.
    if (isLaravel && error instanceof MissingDriver)
      return [warning('schema', 'The schema is unchecked.', error.message)]
    return [fault('schema', `The database cannot be read. ${explain(error)}`)]
  }
}

async function examine(spa: Origin, flags: DoctorFlags): Promise<Finding[]> {
  let app: App
  try {
    app = await appOf(flags)
  } catch (error) {
    if (error instanceof UsageError) throw error
    return [fault('settings', explain(error))]
  }
  const findings = [
    ...(await checkOrigin(app, spa, flags)),
    ...(await checkDatabase(app, flags)),
    ...(app.sanctum ? [...checkScope(app.instance), ...(await checkBridge(app.instance, flags))] : []),
    ...(app.isLaravel && !flags.url && laravelFolderOf(flags) ? [UNTRIED] : []),
    ...clientAdvice(spa, app.api),
  ]
  // The two cookies mostly share their attributes, and so their findings.
  return [...new Map(findings.map((finding) => [finding.message, finding])).values()]
}

function verdictOf(spa: Origin, findings: Finding[]): string {
  const faults = findings.filter(isFault).length
  const warnings = findings.filter(({ level }) => level === 'warning').length
  if (faults > 0) return `${counted(faults, 'fault')} to fix before a SPA at ${spa.text} can count on a login.`
  if (warnings > 0) return `Found no fault for a SPA at ${spa.text}, but read the ${counted(warnings, 'warning')}.`
  return `A SPA at ${spa.text} will be able to log in.`
}

export async function doctor(flags: DoctorFlags): Promise<void> {
  const spa = parseOrigin(flags.origin) as Origin
  const findings = await examine(spa, flags)
  const passed = !findings.some(isFault)
  if (!passed) process.exitCode = 1
  if (flags.json) return printJson({ ok: passed, origin: spa.text, findings })
  for (const { level, message, fix } of findings) {
    print(`${(level === 'fault' ? 'FAULT' : level).padEnd(9)}${message}`, ...(fix ? [`${' '.repeat(9)}${fix}`] : []))
  }
  print('', verdictOf(spa, findings))
}
