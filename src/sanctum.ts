import * as v from 'valibot'
import type { OwnerApi, Sanctum, SanctumTypes } from './api.ts'
import { type Auth, tokenProof } from './http/auth.ts'
import { type AuthOptions, abilityFault, admit, requirementsOf } from './http/requirements.ts'
import { createInstance, flush, INSTANCE, type Instance } from './instance.ts'
import type { LaravelUser, SanctumOptions } from './options.ts'
import type { OwnerRef, Pruned } from './stores/store.ts'
import { toAccessToken } from './tokens/access-token.ts'
import { duration, HOUR, positiveDuration } from './values/duration.ts'
import { badOption, callback, flag, group, parseOptions, text } from './values/option.ts'
import { orThrow, Refusal } from './values/refusal.ts'

const expiry = { expiresAt: v.nullish(v.date('must be a valid Date')), expiresIn: v.optional(positiveDuration) }
const extra = v.optional(v.record(v.string(), v.unknown()), {})
const createOptions = group({ ...expiry, extra })
const pairOptions = group({ extra })
const rotateOptions = group({ ...expiry, overlap: v.optional(duration, '0s') })
const unchecked = v.optional(v.unknown())
const verifyOptions = group({ owners: unchecked, abilities: unchecked, ability: unchecked })
const attemptOptions = group({ address: v.nullish(text, null) })
const channelOptions = group({ owners: v.optional(v.array(text, 'must be a list')) })
const revokeOptions = group({ except: v.optional(text) })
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
  // Inside, an owner is any object. The types above are for the app's side of each call.
  return Object.defineProperty(sanctumApi(instance), INSTANCE, { value: instance }) as never
}

function sanctumApi(instance: Instance): Sanctum {
  const { runtime, owners, tokens, families, passwords, channels } = instance

  function orNull<T>(result: T | Refusal): T | null {
    if (!(result instanceof Refusal)) return result
    const { reason, status } = result
    runtime.events.emit('refused', () => ({ reason, status, method: null, path: null, address: null }))
    return null
  }

  const usersAlone = requirementsOf(instance, {})

  async function verifyToken(plainTextToken: string, options: unknown): Promise<Auth | Refusal> {
    const policy = options
      ? requirementsOf(instance, parseOptions(verifyOptions, options, 'verifyToken') as AuthOptions)
      : usersAlone
    const verified = await tokens.verify(plainTextToken)
    const auth = verified instanceof Refusal ? verified : await admit(instance, tokenProof(verified), policy)
    return auth instanceof Refusal ? auth : (abilityFault(auth, policy) ?? auth)
  }

  return {
    ...ownerApi(instance, undefined),
    owner: (type) => ownerApi(instance, owners.admitted([type])[0]),
    verifyToken: async (plainTextToken, options) => orNull(await verifyToken(plainTextToken, options)) as never,
    refresh: async (refreshToken) => orNull(await families.refresh(refreshToken)),
    async attempt(email, password, options) {
      const result = await passwords.attempt(email, password, parseOptions(attemptOptions, options, 'attempt').address)
      return result instanceof Refusal && result.reason === 'throttled' ? orThrow<never>(result) : orNull(result)
    },
    hashPassword: async (password) => orThrow(await passwords.hash(password)),
    verifyPassword: passwords.verify,
    channel(pattern, rule, options) {
      channels.add(pattern, rule as never, owners.admitted(parseOptions(channelOptions, options, 'channel').owners))
    },
    on: runtime.events.on,
    pruneExpired: (options) => prune(instance, options),
    close: () => flush(instance),
  }
}

function ownerApi(instance: Instance, type: string | undefined): OwnerApi<SanctumTypes, object> {
  const { runtime, owners, tokens, issuer, families, sessions } = instance
  const refOf = (owner: object): OwnerRef => owners.refOf(owner, type)

  function expiryOf(options: { expiresAt?: Date | null; expiresIn?: number }): number | null | undefined {
    const { expiresAt, expiresIn } = options
    if (expiresAt && expiresIn) throw badOption('the option "expiresIn"', 'cannot be given with expiresAt')
    if (expiresIn) return runtime.now() + expiresIn
    return expiresAt ? expiresAt.getTime() : expiresAt
  }

  return {
    async createToken(owner, name, abilities = ['*'], options = {}) {
      const parsed = parseOptions(createOptions, options, 'createToken')
      const draft = { name, abilities, expiresAt: expiryOf(parsed) ?? null, extra: parsed.extra }
      return orThrow(await issuer.create(refOf(owner), draft))
    },
    async createTokenPair(owner, name, abilities = ['*'], options = {}) {
      const parsed = parseOptions(pairOptions, options, 'createTokenPair')
      return orThrow(await families.start(refOf(owner), { name, abilities, extra: parsed.extra }))
    },
    tokens: (owner) => ({
      list: async () => (await tokens.list(refOf(owner))).map(toAccessToken),
      revoke: async (id) => tokens.revoke(refOf(owner), String(id)),
      revokeAll: async () => tokens.revokeAll(refOf(owner)),
      async rotate(id, options) {
        const parsed = parseOptions(rotateOptions, options, 'rotate')
        return orThrow(await issuer.rotate(refOf(owner), String(id), parsed.overlap, expiryOf(parsed)))
      },
    }),
    sessions: (owner) => ({
      list: async () => sessions.list(refOf(owner)),
      revoke: async (id) => sessions.revoke(refOf(owner), id),
      revokeAll: async (options) =>
        sessions.revokeAll(refOf(owner), parseOptions(revokeOptions, options, 'revokeAll').except),
    }),
    async revokeAll(owner) {
      // Sessions first: one that was still alive could mint a token behind us.
      const ended = await sessions.revokeAll(refOf(owner))
      return { tokens: await tokens.revokeAll(refOf(owner)), sessions: ended }
    },
  }
}

async function prune({ settings, runtime, sessions }: Instance, options: unknown): Promise<Pruned> {
  const { hours, dryRun, onProgress } = parseOptions(pruneOptions, options, 'pruneExpired')
  // A session whose last use is still in memory would look idle.
  await sessions.activity.flush()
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
