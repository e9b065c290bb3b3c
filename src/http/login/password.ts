// A login by password: the CSRF check, the throttles, the password, and then a session or a challenge.
import type { Fields } from '../../owners/hiding.ts'
import { checkPassword } from '../../passwords/hashing.ts'
import { checkLoginInput, loginFieldOf, loginIn, underSentField } from '../../passwords/login-name.ts'
import type { ProvenPassword } from '../../passwords/passwords.ts'
import { allInvalid, Refusal } from '../../values/refusal.ts'
import { DEVICE } from '../browser/side-cookies.ts'
import { seemsProxy } from '../client.ts'
import type { RequestContext } from '../context.ts'
import type { Instance } from '../instance.ts'
import type { RouteRequest } from '../router.ts'
import { foreignChallengeOf, type ReadInput, startChallenge, startForeignChallenge } from './challenge.ts'
import { checkLoginCsrf, startSession } from './session.ts'

function attemptFrom(
  { passwords }: Instance,
  context: RequestContext,
  [login, password]: [unknown, unknown],
  willRecheck: boolean,
): Promise<ProvenPassword | Refusal> {
  const { address } = context
  const isProxy = address !== null && seemsProxy(context, address)
  return passwords.attempt(login, password, { address, isProxy, device: DEVICE.get(context), willRecheck })
}

/** `guard.attempt`. The request remembers its outcome, and the user that it gives carries the proof. */
export async function attempt(
  instance: Instance,
  request: RouteRequest,
  login: unknown,
  password: unknown,
): Promise<object | Refusal> {
  const proven = await attemptFrom(instance, request.context, [login, password], false)
  request.attempt = proven
  if (proven instanceof Refusal) return proven
  instance.proofs.attach(proven.user, proven.proof, request.context)
  return proven.user
}

export function needsSecondFactor({ owners }: Instance, { proof }: ProvenPassword, hint: string): Refusal {
  const errors = { [loginFieldOf(owners.users)]: ['This account needs a second factor to log in.'] }
  return new Refusal('second_factor_required', hint, { errors }).naming(proof.owner)
}

const OUT_OF_REACH =
  'The password is right, but this user has a second factor. Set the secondFactor option to ask for it.'

async function provePassword(
  instance: Instance,
  context: RequestContext,
  input: Fields,
  invalid?: Refusal,
): Promise<ProvenPassword | Refusal> {
  const { users } = instance.owners
  const login = loginIn(input, users)
  const proven =
    allInvalid(checkLoginInput(login, loginFieldOf(users)), checkPassword(input.password), invalid) ??
    (await attemptFrom(instance, context, [login, input.password], true))
  return proven instanceof Refusal ? underSentField(proven, input, users) : proven
}

/** For the built-in routes, which recheck the proof once they have written. `invalid` is about their own fields. */
export async function attemptWithInput(
  instance: Instance,
  context: RequestContext,
  input: Fields,
  invalid?: Refusal,
): Promise<ProvenPassword | Refusal> {
  const { users } = instance.owners
  const proven = await provePassword(instance, context, input, invalid)
  if (proven instanceof Refusal) return proven
  const isOutOfReach = await instance.secondFactor.isOutOfReach(proven.user, proven.stored)
  return isOutOfReach ? underSentField(needsSecondFactor(instance, proven, OUT_OF_REACH), input, users) : proven
}

/** `POST /login`. The CSRF check comes first, so that a forged request cannot even lock an account. */
export async function loginWithPassword(
  instance: Instance,
  request: RouteRequest,
  readInput: ReadInput,
  { fortify = false }: { fortify?: boolean } = {},
): Promise<{ proven: ProvenPassword; twoFactor: boolean } | Refusal> {
  const input = (await checkLoginCsrf(instance, request)) ?? (await readInput())
  if (input instanceof Refusal) return input
  const theirs = fortify ? foreignChallengeOf(instance) : undefined
  const proven = await (theirs ? provePassword : attemptWithInput)(instance, request.context, input)
  if (proven instanceof Refusal) return proven

  const { proof, user, stored, login } = proven
  const remember = typeof input.remember !== 'object' && /^(1|true|on|yes)$/i.test(String(input.remember))
  const pending = { proof, user: stored, remember, isFresh: true, login }
  if (theirs && (await instance.secondFactor.isOutOfReach(user, stored)))
    return (await startForeignChallenge(instance, request, theirs, pending)) ?? { proven, twoFactor: true }
  const twoFactor = await instance.secondFactor.isRequired(user, stored)
  return (await (twoFactor ? startChallenge : startSession)(instance, request, pending)) ?? { proven, twoFactor }
}
