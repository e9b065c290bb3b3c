import type { OwnerOf, OwnerType, Sanctum, SanctumTypes } from '../api.ts'
import { type Instance, instanceOf } from '../instance.ts'
import type { VerifiedToken } from '../tokens/verify.ts'
import { randomAlphanumerics } from '../values/secret.ts'

const standIns = new WeakMap<Instance, Map<unknown, () => VerifiedToken>>()

/** The core has no such door. It is added here, to one instance, by the first call. */
function standInsOf(instance: Instance): Map<unknown, () => VerifiedToken> {
  const known = standIns.get(instance)
  if (known) return known
  const added = new Map<unknown, () => VerifiedToken>()
  const verify = instance.tokens.verify
  instance.tokens.verify = async (plainText, request) => added.get(plainText)?.() ?? verify(plainText, request)
  standIns.set(instance, added)
  return added
}

/**
 * Gives headers that authenticate as `user`, on this instance alone. The user need not be in a database. Abilities
 * default to none, and `['*']` grants all.
 *
 * @example
 * await app.request('/api/orders', { headers: actingAs(sanctum, user, ['check-status']) })
 */
export function actingAs<T extends SanctumTypes, Type extends OwnerType<T> = T['userType']>(
  sanctum: Sanctum<T>,
  user: NoInfer<OwnerOf<T, Type>>,
  abilities: NoInfer<readonly (T['ability'] | '*')[]> = [],
  options: { ownerType?: Type; extra?: NoInfer<Partial<T['extra']>> } = {},
): { Authorization: string } {
  const instance = instanceOf(sanctum)
  const tokens = standInsOf(instance)
  const kind = instance.owners.kindOf(user, options.ownerType)
  const owner = instance.owners.refOf(user, kind.type)
  const plainText = `acting_${randomAlphanumerics(40)}`
  const createdAt = new Date(instance.runtime.now())
  const token = {
    ...owner,
    id: `acting-${randomAlphanumerics(8)}`,
    name: 'actingAs',
    lastUsedAt: null,
    expiresAt: null,
  }

  tokens.set(plainText, () => ({
    owner,
    user: kind.adopt(user),
    credential: {
      type: 'token',
      token: { ...token, abilities: [...abilities], createdAt, updatedAt: createdAt, extra: { ...options.extra } },
    },
    use: () => undefined,
    end: async () => tokens.delete(plainText),
  }))
  return { Authorization: `Bearer ${plainText}` }
}
