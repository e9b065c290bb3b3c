import { currentApplicationUrl } from '../../env.ts'
import { type Origin, parseOrigin } from '../../http/browser/origins.ts'
import { type Instance, instanceOf } from '../../instance.ts'
import type { Database } from '../../stores/sql/drivers/index.ts'
import { namesDatabase, variable } from '../address.ts'
import { loadConfig } from '../config.ts'
import { openDatabase } from '../database.ts'
import { explain, MissingDriver, UsageError } from '../failure.ts'
import { addressOf, type Flags, instanceOver, type Source, sourceOf } from '../source.ts'
import { counted, print, printJson } from '../terminal.ts'
import { checkCookie, checkSites, clientAdvice } from './browser.ts'
import { type Finding, fault, isFault, note, warning } from './finding.ts'
import { Page } from './page.ts'
import { checkOwnerIds, checkSchema } from './schema.ts'
import { checkConfig, checkForLaravel, checkStateful, instanceFromEnv } from './settings.ts'
import { type Flow, walk } from './walk.ts'

interface DoctorFlags extends Flags, Partial<Flow> {
  origin: string
  url?: string
  api?: string
  stateful?: string[]
}

/** The app as far as it is known without a request. */
interface Subject extends Source {
  instance: Instance
  /** What a config file exports as `db`. */
  db: unknown
  api: Origin | undefined
  /** A .env with an APP_KEY is a Laravel app's. */
  isLaravel: boolean
}

async function subjectOf(flags: DoctorFlags): Promise<Subject> {
  const { config, env } = sourceOf(flags)
  const loaded = config ? await loadConfig(config) : undefined
  return {
    config,
    env,
    instance: loaded ? instanceOf(loaded.sanctum) : instanceFromEnv(env, flags.stateful),
    db: loaded?.db,
    api: parseOrigin(flags.url ?? flags.api ?? currentApplicationUrl(variable(env, 'APP_URL') ?? '')),
    isLaravel: !config && 'APP_KEY' in env,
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

async function checkOrigin(subject: Subject, spa: Origin, flags: DoctorFlags): Promise<Finding[]> {
  const { config, env, instance, api, isLaravel } = subject
  const isStated = Boolean(config || flags.dotenv || flags.stateful || env.SANCTUM_STATEFUL_DOMAINS)
  const site = api
    ? checkSites(spa, api)
    : warning('site', "The API's address is unknown, so the cookies are only partly checked.", 'Give --api or --url.')
  const stateful = [
    checkStateful(instance, spa, api),
    ...(isLaravel && !flags.stateful ? checkForLaravel(env, spa) : []),
  ]

  if (flags.url && api) {
    const walked = await walk(new Page(spa, api, flags.url), flowOf(instance, flags))
    return [...(isStated ? stateful : []), site, ...walked]
  }
  const assumed = note('settings', 'Found no config file, so these are the defaults.', 'Give --config or --dotenv.')
  return [
    ...(isStated ? [] : [assumed]),
    ...stateful,
    site,
    ...checkCookie(instance.settings.cookie, spa, api),
    ...(config ? checkConfig(instance, spa, api) : []),
  ]
}

async function checkDatabase({ config, env, instance, db, isLaravel }: Subject, flags: Flags): Promise<Finding[]> {
  try {
    if (config) {
      const schema = await checkSchema(instance, (instance.sessionSystems.logins === undefined) !== undefined)
      // A config does not tell its table names, and its `db` may be an ORM's. So this is a guess, and only warns.
      const ids = await checkOwnerIds(db as Database).catch(() => [])
      return [...schema, ...ids.map(({ check, message, fix }) => warning(check, message, fix))]
    }
    const address = flags.dotenv && !flags.database && !namesDatabase(env) ? undefined : addressOf(flags, env)
    if (!address) return []
    const opened = openDatabase(address, 'refuse')
    return [
      ...(await checkSchema(instanceOf(await instanceOver(opened, flags, env)), isLaravel)),
      ...(await checkOwnerIds(opened, flags.table, flags.usersTable)),
    ]
  } catch (error) {
    // PHP has drivers of its own, so this says nothing of the app.
    if (isLaravel && error instanceof MissingDriver)
      return [warning('schema', 'The schema is unchecked.', error.message)]
    return [fault('schema', `The database cannot be read. ${explain(error)}`)]
  }
}

async function examine(spa: Origin, flags: DoctorFlags): Promise<Finding[]> {
  let subject: Subject
  try {
    subject = await subjectOf(flags)
  } catch (error) {
    if (error instanceof UsageError) throw error
    return [fault('settings', explain(error))]
  }
  const findings = [
    ...(await checkOrigin(subject, spa, flags)),
    ...(await checkDatabase(subject, flags)),
    ...clientAdvice(spa, subject.api),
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
