// Which of Laravel's guards Sanctum asks, and who the people behind it are.
import { Code, isBranch } from '../../env/config.ts'
import type { SanctumOptions } from '../../options.ts'
import { badOption } from '../../values/option.ts'
import { askFor, type LaravelApp, refuse } from './app.ts'

const STOCK_MODEL = 'App\\Models\\User'

export interface Auth {
  /** Undefined if Sanctum takes tokens alone. */
  guard: string | undefined
  /** Its name in the app's own config, even where the caller has stated that it means the users. */
  provider: string | undefined
}

/** A session or a token holds a bare id, so one of another provider would pass for a user's. */
function providerOf(app: LaravelApp, guard: string): string | undefined {
  const path = `auth.guards.${guard}.provider`
  const usual = app.text('auth.defaults.provider') ?? (['web', 'sanctum'].includes(guard) ? 'users' : undefined)
  if ((app.text(path) ?? usual) === 'users') {
    const own = app.own(path) ?? usual
    return typeof own === 'string' ? own : undefined
  }
  throw badOption(
    'fromLaravel',
    `cannot know whether Laravel's guard "${guard}" logs in the same people as your users option. ` +
      `If it does, give config: { '${path}': 'users' }. If not, call laravelSession with an ownerType`,
  )
}

function checkDriver(app: LaravelApp, path: string, ...drivers: [string, ...string[]]): void {
  const driver = app.text(`${path}.driver`) ?? drivers[0]
  if (drivers.includes(driver)) return
  refuse(`${path}.driver`, `the driver ${driver} has rules of its own on who gets in`, `'${drivers[0]}'`)
}

export function authOf(app: LaravelApp): Auth {
  app.refuseUnknown('auth', 'defaults guards providers passwords password_timeout timebox_duration verification')
  const [guard, second] = app.list('sanctum.guard') ?? ['web']
  if (second)
    askFor('sanctum.guard', 'it lists several guards. Name the one of your users, and use laravelSession for others')

  const provider = providerOf(app, guard ?? 'sanctum')
  if (guard) {
    checkDriver(app, `auth.guards.${guard}`, 'session')
    app.refuseUnknown(`auth.guards.${guard}`, 'driver provider remember hash')
  }
  const forTokens = 'auth.guards.sanctum.provider'
  if (guard && (app.text(forTokens) ?? provider) !== provider) {
    refuse(forTokens, 'Sanctum then refuses the tokens of your users', 'null')
  }
  checkDriver(app, 'auth.guards.sanctum', 'sanctum')
  app.refuseUnknown('auth.guards.sanctum', 'driver provider hash')
  if (provider) {
    checkDriver(app, `auth.providers.${provider}`, 'eloquent', 'database')
    app.refuseUnknown(`auth.providers.${provider}`, 'driver model table connection')
  }
  return { guard, provider }
}

/** The names under which Laravel has filed the users' tokens: an alias of its morph map, and before that the class. */
function typesOf(app: LaravelApp, provider: string): string[] {
  const path = `auth.providers.${provider}.model`
  const isStock = app.hasConfig && provider === 'users' && app.own('auth.providers.users') === undefined
  const model = app.text(path, provider === 'users' ? 'AUTH_MODEL' : undefined) ?? (isStock ? STOCK_MODEL : undefined)
  return [app.text(`code.providers.${provider}.morph_class`), model?.replace(/^\\/, '')].flatMap((name) => name ?? [])
}

function isModelOfOthers(app: LaravelApp, model: string): boolean {
  const providers = app.own('auth.providers')
  return isBranch(providers) && Object.keys(providers).some((name) => app.own(`auth.providers.${name}.model`) === model)
}

/**
 * The app's `userType`, with the other names that Laravel has for the same people. `areTheSame` says that its users
 * are the provider's, which an alias alone does not tell.
 */
export function userTypeOf(
  app: LaravelApp,
  provider: string,
  { userType, owners }: Partial<SanctumOptions<object, string, Record<string, object>, string>>,
  areTheSame: boolean,
): unknown {
  const given = [userType ?? []].flat()
  if (given.length > 0 && app.value(`auth.providers.${provider}.model`) instanceof Code) return userType
  const theirs = typesOf(app, provider)
  const isOwner = (name: string): boolean => Object.hasOwn(owners ?? {}, name)
  if (theirs.length === 0 || theirs.some(isOwner)) return userType

  if (given.length === 0) {
    // Our default name may be on tokens that this side has issued.
    const isFree = !isOwner(STOCK_MODEL) && !isModelOfOthers(app, STOCK_MODEL)
    return [...new Set([...theirs, ...(isFree ? [STOCK_MODEL] : [])])]
  }
  const isAlias = given.every((name) => !String(name).includes('\\'))
  const agrees = given.some((name) => theirs.includes(name)) || (isAlias && areTheSame)
  return agrees ? [...new Set([...given, ...theirs])] : userType
}
