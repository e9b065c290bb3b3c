import * as v from 'valibot'
import { abilityList } from '../tokens/options.ts'
import { type Duration, positiveDuration } from '../values/duration.ts'
import { badOption, count, flag, group, parseOptions, text } from '../values/option.ts'
import { Refusal } from '../values/refusal.ts'
import { type Auth, Authenticated, credentialId, type Proof } from './auth.ts'
import type { Core } from './core.ts'

/** How often one token or session may call. */
export interface RateLimitOptions {
  limit: number
  window: Duration
  /** Routes share a counter if they have the same name, limit and window. */
  name?: string
}

/** What a route asks of a request. */
export interface AuthOptions<Ability extends string = string, OwnerType extends string = string> {
  /** The types of owner to admit, and no others. Default: users alone. */
  owners?: readonly OwnerType[]
  /** Takes the cookie without the first-party test, for pages, downloads and server-side rendering. */
  web?: boolean
  /** The token needs all of these. */
  abilities?: Ability | readonly Ability[]
  /** The token needs one of these. */
  ability?: Ability | readonly Ability[]
  rateLimit?: RateLimitOptions
}

const someAbilities = v.optional(
  v.pipe(
    v.unknown(),
    v.transform((given) => [given].flat()),
    abilityList,
    v.minLength(1, 'must name an ability'),
  ),
)

const options = group({
  owners: v.optional(v.pipe(v.array(text, 'must be a list'), v.minLength(1, 'must name an owner type'))),
  web: flag(false),
  abilities: someAbilities,
  ability: someAbilities,
  rateLimit: v.optional(v.strictObject({ limit: count, window: positiveDuration, name: v.optional(text) })),
})

export type RouteRequirements = Omit<v.InferOutput<typeof options>, 'owners'> & {
  owners: readonly string[]
  /** Goes on with whoever an earlier middleware admitted, if one did. */
  reusesAdmitted: boolean
  /** For the built-in routes that manage credentials. */
  sessionOnly?: boolean
}

export function requirementsOf(core: Core, given: AuthOptions | undefined, reusesAdmitted = false): RouteRequirements {
  const parsed = parseOptions(options, given, 'auth')
  const declared = core.settings.abilities
  const unknown = [...(parsed.abilities ?? []), ...(parsed.ability ?? [])].find(
    (name) => name !== '*' && declared?.includes(name) === false,
  )
  if (unknown) throw badOption(`the ability "${unknown}"`, 'is not among the abilities given to createSanctum')
  return { ...parsed, owners: core.owners.admitted(parsed.owners), reusesAdmitted }
}

export function ownerFault(ownerType: string, { owners }: RouteRequirements): Refusal | undefined {
  if (owners.includes(ownerType)) return undefined
  const hint = `The credential belongs to a ${ownerType}, and this route admits ${owners.join(', ')}. Name the type in its owners.`
  return new Refusal('owner_not_allowed', hint)
}

/** Lets the credential's owner in if the policy admits their type. Only then does it count as used. */
export function admit(
  core: Core,
  proof: Proof,
  policy: RouteRequirements,
  onLogout?: () => void,
): Auth | Refusal | Promise<Auth> {
  const fault = ownerFault(proof.owner.ownerType, policy)
  if (fault) return fault
  const auth = new Authenticated(core, proof, onLogout)
  return proof.use()?.then(() => auth) ?? auth
}

export function abilityFault(
  auth: Auth,
  { abilities, ability, sessionOnly }: Partial<RouteRequirements>,
): Refusal | undefined {
  if (sessionOnly && auth.credential.type === 'token') {
    return new Refusal(
      'session_required',
      'This route is for sessions. routes.tokens.allowTokens opens the token routes to tokens.',
    )
  }
  const missing = abilities?.filter(auth.tokenCant) ?? []
  if (missing.length > 0) return new Refusal('ability_missing', `The token lacks: ${missing.join(', ')}.`)
  if (!ability || ability.some(auth.tokenCan)) return undefined
  return new Refusal('ability_missing', `The token needs one of: ${ability.join(', ')}.`)
}

export async function rateFault(
  core: Core,
  auth: Auth,
  rule: NonNullable<RouteRequirements['rateLimit']>,
): Promise<Refusal | undefined> {
  const { ownerType, ownerId, credential } = auth
  const key = [
    'rate',
    rule.name,
    rule.limit,
    rule.window,
    ownerType,
    ownerId,
    credential.type,
    credentialId(credential),
  ]
  const retryAfter = await core.throttle.hit(key, rule)
  if (retryAfter === 0) return undefined
  return new Refusal(
    'throttled',
    `This credential is over its limit of ${rule.limit} requests. Wait ${retryAfter} s.`,
    { retryAfter },
  )
}
