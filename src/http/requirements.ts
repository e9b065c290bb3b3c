// What a route asks of a request, as the app writes it and as it is parsed. authenticate.ts applies it.
import * as v from 'valibot'
import type { Owners } from '../owners/owners.ts'
import { abilityList, type TokenSettings } from '../tokens/options.ts'
import { type Duration, positiveDuration } from '../values/duration.ts'
import { badOption, callback, count, flag, group, parseOptions, text } from '../values/option.ts'
import type { Auth } from './auth.ts'

type RateLimitKey = string | number | bigint

/** How often one token or session may call. */
export interface RateLimitOptions<RouteAuth = Auth> {
  /** How many requests in each window. A function gives each caller a limit of their own, and `Infinity` for none. */
  limit: number | ((auth: RouteAuth) => number | Promise<number>)
  /** It starts with the first request. */
  window: Duration
  /** Routes share a counter if they have the same name, limit and window. All functions count as the same limit. */
  name?: string
  /**
   * With `owner`, all tokens and sessions of one owner share the limit. With a function, all callers for whom it gives
   * the same key do, such as an organisation's. Default: `credential`.
   */
  per?: 'credential' | 'owner' | ((auth: RouteAuth) => RateLimitKey | Promise<RateLimitKey>)
}

/** What a route asks of a request. */
export interface AuthOptions<Ability extends string = string, OwnerType extends string = string, RouteAuth = Auth> {
  /** The types of owner to admit, and no others. Default: users alone. */
  owners?: readonly OwnerType[]
  /** Takes the cookie without the first-party test, for pages, downloads and server-side rendering. */
  web?: boolean
  /** The token needs all of these. */
  abilities?: Ability | readonly Ability[]
  /** The token needs one of these. */
  ability?: Ability | readonly Ability[]
  /** Answers 429 to a caller who is over this limit. */
  rateLimit?: RateLimitOptions<RouteAuth>
  /** Answers 423 unless the session logged in, or confirmed its password, within this time. A token never passes. */
  confirmed?: Duration
  /** The request does not count as activity, so polling keeps no idle session or token alive. */
  passive?: boolean
}

const someAbilities = v.optional(
  v.pipe(
    v.unknown(),
    v.transform((given) => [given].flat()),
    abilityList,
    v.minLength(1, 'must name an ability'),
  ),
)

const rateLimit = v.strictObject({
  limit: v.lazy((given) => (typeof given === 'function' ? callback<(auth: Auth) => unknown>() : count)),
  window: positiveDuration,
  name: v.optional(text),
  per: v.optional(
    v.union(
      [v.picklist(['credential', 'owner']), callback<(auth: Auth) => unknown>()],
      "must be 'credential', 'owner' or a function",
    ),
    'credential',
  ),
})

const options = group({
  owners: v.optional(v.pipe(v.array(text, 'must be a list'), v.minLength(1, 'must name an owner type'))),
  web: flag(false),
  abilities: someAbilities,
  ability: someAbilities,
  rateLimit: v.optional(rateLimit),
  confirmed: v.optional(positiveDuration),
  passive: flag(false),
})

export type RateLimit = v.InferOutput<typeof rateLimit>

export type RouteRequirements = Omit<v.InferOutput<typeof options>, 'owners'> & {
  owners: readonly string[]
  /** Goes on with whoever an earlier middleware admitted, if one did. */
  reusesAdmitted: boolean
  /** For the built-in routes that manage credentials. */
  sessionOnly?: boolean
  /** Refuses an impersonated session. */
  inPerson?: boolean
}

/** `given` are the app's AuthOptions. */
export function requirementsOf(
  { settings, owners }: { settings: TokenSettings; owners: Owners },
  given: unknown,
  reusesAdmitted = false,
): RouteRequirements {
  const parsed = parseOptions(options, given, 'auth')
  const isUndeclared = (name: string): boolean => name !== '*' && settings.abilities?.includes(name) === false
  const unknown = [...(parsed.abilities ?? []), ...(parsed.ability ?? [])].find(isUndeclared)
  if (unknown) throw badOption(`the ability "${unknown}"`, 'is not among the abilities given to createSanctum')
  return { ...parsed, owners: owners.admitted(parsed.owners), reusesAdmitted }
}
