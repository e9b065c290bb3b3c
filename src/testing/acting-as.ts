import type { OwnerOf, OwnerType, Sanctum, SanctumTypes } from '../api.ts'
import type { Verified } from '../http/auth.ts'
import { type Instance, instanceOf } from '../instance.ts'
import { INVALID } from '../tokens/status.ts'
import type { VerifiedToken } from '../tokens/verify.ts'
import { badOption } from '../values/option.ts'
import { randomAlphanumerics } from '../values/secret.ts'

const standIns = new WeakMap<Instance, Map<unknown, () => Verified>>()

/** The core has no such door. It is added here, to one instance, by the first call. */
function standInsOf(instance: Instance): Map<unknown, () => Verified> {
  const known = standIns.get(instance)
  if (known) return known
  const added = new Map<unknown, () => Verified>()
  const verify = instance.tokens.verify
  instance.tokens.verify = async (plainText, request) =>
    (added.get(plainText)?.() as VerifiedToken | undefined) ?? verify(plainText, request)
  standIns.set(instance, added)
  return added
}

/**
 * Gives headers that authenticate as `user`, on this instance alone. The user need not be in a database. Abilities
 * default to none, and `['*']` grants all. With `session`, the request counts as one of a session, which has all
 * abilities and needs no CSRF token. With `confirmed` too, it passes the routes that ask for a fresh password.
 *
 * @example
 * await app.request('/api/orders', { headers: actingAs(sanctum, user, ['check-status']) })
 */
export function actingAs<T extends SanctumTypes, Type extends OwnerType<T> = T['userType']>(
  sanctum: Sanctum<T>,
  user: NoInfer<OwnerOf<T, Type>>,
  abilities: NoInfer<readonly (T['ability'] | '*')[]> = [],
  options: { ownerType?: Type; extra?: NoInfer<Partial<T['extra']>>; session?: boolean; confirmed?: boolean } = {},
): { Authorization: string } {
  const instance = instanceOf(sanctum)
  if (options.confirmed && !options.session) throw badOption('actingAs option "confirmed"', 'needs session')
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

  const common = () => ({
    owner,
    user: kind.adopt(user),
    use: () => undefined,
    recheck: async () => (tokens.has(plainText) ? undefined : INVALID),
    isStored: async () => tokens.has(plainText),
    end: async () => tokens.delete(plainText),
  })
  const asToken = (): Verified => ({
    ...common(),
    credential: {
      type: 'token',
      token: { ...token, abilities: [...abilities], createdAt, updatedAt: createdAt, extra: { ...options.extra } },
    },
  })

  let confirmedAt = options.confirmed ? Infinity : -Infinity
  const times = {
    createdAt,
    lastUsedAt: createdAt,
    expiresAt: new Date(+createdAt + instance.settings.session.lifetime),
  }
  const asSession = (): Verified => ({
    ...common(),
    credential: {
      type: 'session',
      session: { ...owner, ...times, id: token.id, remember: false, address: null, userAgent: null },
    },
    csrfToken: () => undefined,
    isConfirmedSince: async (time) => confirmedAt >= time,
    async confirm() {
      confirmedAt = instance.runtime.now()
      return undefined
    },
  })

  tokens.set(plainText, options.session ? asSession : asToken)
  return { Authorization: `Bearer ${plainText}` }
}
