// What can be judged only once the app's own options are known too. `createSanctum` calls it.
import { isBranch } from '../../env/config.ts'
import { withoutUnset } from '../../env.ts'
import type { SanctumOptions } from '../../options.ts'
import { hasFortifySecondFactor } from '../../passwords/second-factor-columns.ts'
import type { Database } from '../../stores/sql/drivers/index.ts'
import { tokenSourceOf, userSourceOf } from '../../stores/sql/source.ts'
import { askFor, type LaravelApp, refuse } from './app.ts'
import { type Auth, userTypeOf } from './auth.ts'
import { checkFortifyLogin, mayChallenge } from './passwords.ts'
import { checkSessionDatabase, checkTokenTable, checkUsersTable } from './tables.ts'

/** As the app wrote them. They have not been checked yet. */
type Options = Partial<SanctumOptions<object, string, Record<string, object>, string>>

/** What `fromLaravel` made of the app. */
export interface Reading extends Auth {
  app: LaravelApp
  options: Pick<SanctumOptions, 'guards' | 'stateful' | 'passwords'>
  /** Whether `options.stateful` is only a stand-in, for an app that gives its own. */
  isStatefulUnknown: boolean
  sessionDatabase: Database | undefined
}

const SANCTUM_MIDDLEWARE = 'authenticate_session encrypt_cookies validate_csrf_token verify_csrf_token'
const STOCK_CLASS = /^\\?((Illuminate|Laravel)\\|App\\Http\\Middleware\\(EncryptCookies|VerifyCsrfToken)$)/

function checkSanctumCode(app: LaravelApp, options: Options): void {
  const middleware = app.value('sanctum.middleware')
  if (!isBranch(middleware)) app.setting('sanctum.middleware')
  app.refuseUnknown('sanctum.middleware', SANCTUM_MIDDLEWARE)
  for (const path of isBranch(middleware)
    ? SANCTUM_MIDDLEWARE.split(' ').map((key) => `sanctum.middleware.${key}`)
    : []) {
    const name = app.text(path)
    if (name && !STOCK_CLASS.test(name)) refuse(path, `${name} may refuse requests that this side would let in`, 'null')
  }
  const callback = 'code.authenticateAccessTokensUsing'
  if (app.flag(callback) && !options.validateToken) {
    refuse(callback, 'the app has a test of its own for tokens. Repeat it in the option validateToken', 'null')
  }
}

/** An app that sets one of these, such as a throttle, does not mean to drop Laravel's hashing and second factor. */
function withPasswords(reading: Reading, { passwords = {}, secondFactor }: Options): Options['passwords'] {
  if (passwords?.constructor !== Object) return passwords
  const all = { ...reading.options.passwords, ...withoutUnset(passwords) }
  const read = reading.options.passwords?.needsSecondFactor
  if (!secondFactor || all.needsSecondFactor !== read || !mayChallenge(reading.app)) return all
  const byFortify = read ?? hasFortifySecondFactor
  // Those whom the app challenges can log in. One whom only Fortify would challenge still cannot.
  return { ...all, needsSecondFactor: async (user) => byFortify(user) && !(await secondFactor.isRequired(user)) }
}

function withConfirmTimeout(app: LaravelApp, { routes }: Options): Options['routes'] {
  const given = routes?.confirmPassword
  if (given !== true && !(given && typeof given === 'object' && given.timeout === undefined)) return routes
  const seconds = app.number('auth.password_timeout', 'AUTH_PASSWORD_TIMEOUT')
  if (seconds === undefined) return routes
  return { ...routes, confirmPassword: { ...(given !== true && given), timeout: `${seconds}s` } }
}

/** Tokens from before the morph map have an owner's class, where later ones have its alias. */
function olderTypesOf(app: LaravelApp, { owners, olderTypes, userType }: Options): Options['olderTypes'] {
  const taken = [userType, ...Object.keys(owners ?? {}), ...Object.values(olderTypes ?? {})].flat()
  const classes = Object.entries(Object(app.value('code.morph_map'))).flatMap(([alias, model]) => {
    if (!Object.hasOwn(owners ?? {}, alias) || taken.includes(String(model))) return []
    taken.push(String(model))
    return [[alias, [...(olderTypes?.[alias] ?? []), model]]]
  })
  return classes.length > 0 ? { ...olderTypes, ...Object.fromEntries(classes) } : olderTypes
}

export function settle(reading: Reading, options: Options): object {
  const { app, guard, provider, sessionDatabase } = reading
  const tokens = options.store?.tokens && tokenSourceOf(options.store)
  const users = options.users && userSourceOf(options.users)
  const usesGuard = guard !== undefined && [options.guards].flat().includes(reading.options.guards?.[0])

  if (reading.isStatefulUnknown && options.stateful === reading.options.stateful) askFor('sanctum.stateful')
  checkSanctumCode(app, options)
  if (tokens) checkTokenTable(app, tokens)
  if (tokens && sessionDatabase && usesGuard) checkSessionDatabase(app, sessionDatabase, tokens)
  if (users && provider) checkUsersTable(app, provider, users, tokens)
  if (options.routes?.login || options.routes?.mobileToken) checkFortifyLogin(app, guard, users?.loginColumn)

  const areTheSame = usesGuard || (provider === 'users' && users?.table === 'users')
  const userType = (provider ? userTypeOf(app, provider, options, areTheSame) : options.userType) as Options['userType']
  return {
    ...options,
    userType,
    olderTypes: olderTypesOf(app, { ...options, userType }),
    passwords: withPasswords(reading, options),
    routes: withConfirmTimeout(app, options),
  }
}
