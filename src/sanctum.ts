import * as v from 'valibot'
import { accountApi, orRaise } from './account-api.ts'
import type { AccountApi } from './account-types.ts'
import type { OwnerApi, RefreshResult, Sanctum, SanctumTypes } from './api.ts'
import type { Rule } from './broadcasting/channels.ts'
import type { Pruned } from './contracts/store.ts'
import { type Auth, describe } from './http/auth.ts'
import { admit, checkTokenCan } from './http/authenticate.ts'
import type { RefusalBody } from './http/options.ts'
import { type CheckResult, type LoginResult, refusalWithStatus } from './http/render.ts'
import { requirementsOf } from './http/requirements.ts'
import { createInstance, flush, INSTANCE, type Instance } from './instance.ts'
import type { LaravelUser, SanctumOptions } from './options.ts'
import { ownerApi } from './owner-api.ts'
import { openApi } from './routes/openapi.ts'
import { authentications, tracedAs } from './runtime/tracing.ts'
import { toAccessToken } from './tokens/access-token.ts'
import { expiringTokens } from './tokens/list.ts'
import { refresh } from './tokens/refresh.ts'
import { revokeByPlainText } from './tokens/revoke.ts'
import { HOUR, positiveDuration } from './values/duration.ts'
import { callback, flag, group, parseOptions, strict, text } from './values/option.ts'
import { orThrow, Refusal } from './values/refusal.ts'

const checkedLater = v.optional(v.unknown())
const verifyOptions = group({ owners: checkedLater, abilities: checkedLater, ability: checkedLater })
const attemptOptions = group({ address: v.nullish(text, null) })
const channelOptions = group({ owners: v.optional(v.array(text, 'must be a list')) })
const expiringOptions = group({ within: positiveDuration })
const pruneOptions = group({
  hours: v.optional(v.pipe(v.number('must be a number'), v.minValue(0), v.maxValue(400_000)), 24),
  dryRun: flag(false),
  onProgress: v.optional(callback<(pruned: Pruned) => void>()),
})

/**
 * Creates an instance. Bad options throw here, and name the option.
 *
 * @example
 * const sanctum = createSanctum({ store: sqlStore(db), users: sqlUsers<User>(db), stateful: ['localhost:5173'] })
 */
export function createSanctum<
  User extends object,
  const Ability extends string = string,
  Others extends Record<string, object> = Record<never, never>,
  const UserType extends string = LaravelUser,
  Extra extends object = object,
>(
  options: SanctumOptions<User, Ability, Others, UserType, Extra>,
): Sanctum<{ user: User; userType: UserType; owners: Others; ability: Ability; extra: Extra }> {
  const instance = createInstance(options)
  const sanctum: unknown = Object.defineProperty(sanctumApi(instance), INSTANCE, { value: instance })
  // Inside, an owner is any object. These types are for the app's side of each call.
  return sanctum as Sanctum<{ user: User; userType: UserType; owners: Others; ability: Ability; extra: Extra }>
}

function sanctumApi(instance: Instance): Sanctum {
  const { runtime, owners, tokens, passwords, channels, sessionSystems } = instance
  const usersAlone = requirementsOf(instance, {})

  function announced(refusal: Refusal): RefusalBody {
    runtime.events.refused(refusal)
    return refusalWithStatus(instance, refusal)
  }

  const tryToken: typeof checkToken = (plainTextToken, options) =>
    authentications.isHeard()
      ? authentications.trace(
          { method: null },
          () => checkToken(plainTextToken, options),
          ({ auth, refusal }) => tracedAs(auth ?? refusal),
        )
      : checkToken(plainTextToken, options)

  async function checkToken(plainTextToken: string, options?: unknown): Promise<CheckResult<Auth>> {
    const requirements = options
      ? requirementsOf(instance, parseOptions(verifyOptions, options, 'verifyToken'))
      : usersAlone
    const verified = await tokens.verify(plainTextToken)
    if (verified instanceof Refusal) return { auth: null, refusal: announced(verified) }
    const caller = admit(instance, { verified }, requirements)
    if (!(caller instanceof Refusal) && caller.use) await caller.use
    const auth = caller instanceof Refusal ? caller : (checkTokenCan(caller.auth, requirements) ?? caller.auth)
    return auth instanceof Refusal
      ? { auth: null, refusal: announced(auth.naming(describe(verified))) }
      : { auth, refusal: null }
  }

  async function tryRefresh(refreshToken: string): Promise<RefreshResult> {
    const pair = await refresh(tokens, refreshToken)
    return pair instanceof Refusal ? { pair: null, refusal: announced(pair) } : { pair, refusal: null }
  }

  async function attempt(login: string, password: string, options: unknown): Promise<object | Refusal> {
    const proven = await passwords.attempt(login, password, parseOptions(attemptOptions, options, 'attempt'))
    if (proven instanceof Refusal) return proven
    instance.proofs.attach(proven.user, proven.proof)
    return proven.user
  }

  const resultOf = (user: object | Refusal): LoginResult<object> =>
    user instanceof Refusal ? { user: null, refusal: announced(user) } : { user, refusal: null }

  const ofInstance = strict<Omit<Sanctum, keyof OwnerApi<SanctumTypes, object> | keyof AccountApi>>({
    owner(type) {
      return ownerApi(instance, owners.admitted([type])[0])
    },
    tryToken: tryToken as Sanctum['tryToken'],
    verifyToken: (async (plainTextToken, options) =>
      (await tryToken(plainTextToken, options)).auth) as Sanctum['verifyToken'],
    tryRefresh,
    refresh: async (refreshToken) => (await tryRefresh(refreshToken)).pair,
    revokeToken: async (plainText: string) => revokeByPlainText(tokens, plainText),
    revokeAllSessions: async () => {
      const { clear, incomplete } = sessionSystems.directory
      return { sessions: await clear(), ...(incomplete && { incomplete }) }
    },
    async *expiringTokens(options) {
      const { within } = parseOptions(expiringOptions, options, 'expiringTokens')
      for await (const record of expiringTokens(tokens, within)) yield toAccessToken(record)
    },
    tryPassword: async (login, password, options) => resultOf(await attempt(login, password, options)),
    async attempt(login, password, options) {
      const user = await attempt(login, password, options)
      return user instanceof Refusal && user.reason === 'throttled'
        ? orRaise<null>(instance, user)
        : resultOf(user).user
    },
    hashPassword: async (password) => orThrow(await passwords.hash(password)),
    verifyPassword: passwords.verify,
    channel(pattern, rule, options) {
      channels.add(pattern, rule as Rule, owners.admitted(parseOptions(channelOptions, options, 'channel').owners))
    },
    on(name, listener) {
      return runtime.events.on(name, listener)
    },
    openApi() {
      return openApi(instance, instance.settings.routes)
    },
    pruneExpired: (options) => prune(instance, options),
    health: async () => instance.data.health(),
    close: async () => flush(instance),
  })
  return { ...ownerApi(instance, undefined), ...accountApi(instance), ...ofInstance }
}

async function prune({ settings, runtime, sessions }: Instance, options: unknown): Promise<Pruned> {
  const { hours, dryRun, onProgress } = parseOptions(pruneOptions, options, 'pruneExpired')
  // A session whose last use is still in memory would look idle.
  await Promise.all([sessions.rows.lastUsed.flush(), runtime.settle()])
  const now = runtime.now()
  const expiredBefore = Math.max(0, now - hours * HOUR)
  const createdBefore = settings.expiration === Infinity ? null : Math.max(0, expiredBefore - settings.expiration)
  const pruned = { tokens: 0, families: 0, sessions: 0, throttles: 0 }
  for await (const batch of settings.store.prune({ now, expiredBefore, createdBefore, dryRun })) {
    for (const kind of Object.keys(pruned) as (keyof Pruned)[]) pruned[kind] += batch[kind] ?? 0
    onProgress?.({ ...pruned })
  }
  return pruned
}
