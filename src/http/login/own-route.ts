// `guard.login`: a login from a route of the app's. It gets a bare user, and finds what the request has proved of them.
import * as v from 'valibot'
import { sameOwner } from '../../contracts/records.ts'
import type { OwnerRef } from '../../contracts/store.ts'
import type { Proof } from '../../owners/proof.ts'
import { IMPERSONATING, INACTIVE } from '../../owners/proofs.ts'
import { instant } from '../../owners/revocations.ts'
import { who } from '../../runtime/events.ts'
import { flag, group, parseOptions, text } from '../../values/option.ts'
import { Refusal } from '../../values/refusal.ts'
import { isNavigation } from '../browser/hints.ts'
import type { Instance } from '../instance.ts'
import type { RouteRequest } from '../router.ts'
import { startChallenge } from './challenge.ts'
import { checkLoginCsrf, startSession } from './session.ts'

/** How `login` starts a session. */
export interface LoginOptions<OwnerType extends string = string> {
  /** A persistent cookie and longer limits. Default: as the same owner's session that this login replaces, or false. */
  remember?: boolean
  /** For an owner that is no user. */
  ownerType?: OwnerType
  /** The user has shown a second factor already, or something as strong, such as a passkey. No challenge starts. */
  secondFactorPassed?: boolean
  /**
   * For the POST with which an identity provider sends the browser back. It skips our CSRF check, so first check that
   * the answer's `state` is the one that this browser was given.
   */
  stateChecked?: boolean
}

/** What `login` gives. It also counts as `void`, so a function that gives nothing may return it. */
// biome-ignore lint/suspicious/noConfusingVoidType: see above.
export type LoginOutcome = { twoFactor: boolean } & void

const loginOptions = group({
  remember: v.optional(v.boolean('must be true or false')),
  ownerType: v.optional(text),
  secondFactorPassed: flag(false),
  stateChecked: flag(false),
})

const FROM_PROVIDER =
  "A page of another site posted this login. If that is your identity provider's callback, check its state, and then call login with { stateChecked: true }. Do not list the provider in stateful."

async function checkNotForged(instance: Instance, request: RouteRequest): Promise<Refusal | undefined> {
  const { context } = request
  const refusal = await checkLoginCsrf(instance, request)
  const isFromOtherSite = refusal?.reason === 'origin_not_stateful' || context.header('sec-fetch-site') === 'cross-site'
  return refusal && isFromOtherSite && isNavigation(context)
    ? new Refusal(refusal.reason, FROM_PROVIDER, refusal)
    : refusal
}

/** All that the request has proved of this owner. The one that belongs to this very object comes first. */
async function proofsOf({ proofs }: Instance, request: RouteRequest, user: object, owner: OwnerRef): Promise<Proof[]> {
  const { caller } = request
  const attempt = request.attempt instanceof Refusal ? undefined : request.attempt
  // A route that logs `auth.user` in again may have changed the password, so the one that was checked does not bind it.
  const ofUser = user === caller?.verified.user ? caller.proof : user === attempt?.user ? attempt.proof : undefined
  const ofAttempt = attempt && (user === attempt.user ? attempt.proof : { ...attempt.proof, hash: undefined })
  const all = [ofUser ?? (await proofs.of(user, request.began)), ofAttempt, caller?.proof]
  return all.filter((proof): proof is Proof => proof !== undefined && sameOwner(proof.owner, owner))
}

export async function login(
  instance: Instance,
  request: RouteRequest,
  user: object,
  given: LoginOptions | undefined,
): Promise<LoginOutcome | Refusal> {
  const { owners, proofs, secondFactor } = instance
  const { remember, ownerType, secondFactorPassed, stateChecked } = parseOptions(loginOptions, given, 'login')
  if (stateChecked) request.requireCookies()
  const forged = stateChecked ? undefined : await checkNotForged(instance, request)
  if (forged) return forged

  const kind = owners.kindOf(user, ownerType)
  const [owner, at] = [owners.refOf(user, kind.type), instant()]
  const known = await proofsOf(instance, request, user, owner)
  // A revocation of the route's own has ended all its other proofs.
  const proof: Proof = known.find(({ hasRevoked }) => hasRevoked === 'all') ?? known[0] ?? { owner, by: 'app', at }
  // The app's word may rest on who is logged in, as in a switch to a linked account.
  const acting = proof.by === 'app' ? request.caller?.verified.owner : proof.owner
  if (acting?.impersonator) return IMPERSONATING.naming(who(acting))

  // The object in hand may predate a change of password, or lack the hash, so the owner is read anew.
  const stored = await kind.find(owner.ownerId)
  if (!stored) return INACTIVE.naming(owner)

  const isFresh = !proof.credential || known.some(({ credential }) => !credential)
  const hasPassed = secondFactorPassed || known.some((each) => each.hasSecondFactor && !each.owner.impersonator)
  const attempt = request.attempt instanceof Refusal ? undefined : request.attempt
  const typed = attempt && sameOwner(attempt.proof.owner, owner) ? attempt : undefined
  const twoFactor = kind === owners.users && !hasPassed && (await secondFactor.isRequired(stored, typed?.user))

  const pending = { proof, user: stored, remember, isFresh, login: typed?.login }
  const refusal = await (twoFactor ? startChallenge : startSession)(instance, request, pending)
  if (!refusal && !twoFactor) proofs.spend(user, proof, proofs.attachedTo(stored), request.context)
  return refusal ?? ({ twoFactor } as LoginOutcome)
}
