// What a route's own code can ask of a guard. It is the same on every adapter.

import type { AuthFor, OwnerOf, OwnerType, SanctumTypes } from '../api.ts'
import type { Auth } from '../http/auth.ts'
import { checkGuestLimit, type ThrottleOptions } from '../http/guest-limit.ts'
import { finishChallenge, type ReadInput } from '../http/login/challenge.ts'
import { changePassword, confirm, confirmPassword } from '../http/login/current.ts'
import { type ImpersonateOptions, impersonate, stopImpersonating } from '../http/login/impersonation.ts'
import { type LoginOptions, type LoginOutcome, login } from '../http/login/own-route.ts'
import { attempt, loginWithPassword, needsSecondFactor } from '../http/login/password.ts'
import type { RequestPipeline } from '../http/pipeline.ts'
import { type CheckResult, type LoginResult, refusalWithStatus } from '../http/render.ts'
import { type AuthOptions, requirementsOf } from '../http/requirements.ts'
import type { Instance } from '../instance.ts'
import type { ProvenPassword } from '../passwords/passwords.ts'
import { fromFields } from '../routes/body.ts'
import { strict } from '../values/option.ts'
import { Refusal } from '../values/refusal.ts'

/** The options of a route, with the instance's types. */
export type AuthOptionsFor<T extends SanctumTypes, Type extends string> = AuthOptions<
  T['ability'],
  Type,
  AuthFor<T, NoInfer<Type>>
>

/** The fields of a form or of a JSON body. */
export type LoginFields = FormData | URLSearchParams | Record<string, unknown>

/** Each takes the framework's request first. One that gives no `refusal` throws a SanctumError to say no. */
export interface Actions<T extends SanctumTypes, Context> {
  /** Who made the request, or null: for optional authentication and WebSocket upgrades. Throws if the store is down. */
  authenticate<Type extends OwnerType<T> = T['userType']>(
    context: Context,
    options?: AuthOptionsFor<T, Type>,
  ): Promise<AuthFor<T, Type> | null>
  /** As `authenticate`, and also says why there is no user. A missing CSRF header then does not look like a logout. */
  check<Type extends OwnerType<T> = T['userType']>(
    context: Context,
    options?: AuthOptionsFor<T, Type>,
  ): Promise<CheckResult<AuthFor<T, Type>>>
  /** The throttled password check, counted for this client's address. Throws a SanctumError when throttled. */
  attempt(context: Context, login: unknown, password: unknown): Promise<T['user'] | null>
  /** As `attempt`, and gives the refusal in the place of null or an error. */
  tryPassword(context: Context, login: unknown, password: unknown): Promise<LoginResult<T['user']>>
  /**
   * Starts a session from the app's own route. With `twoFactor: true` it has started a challenge, and no one is logged
   * in yet. It refuses a forged request, a blocked user, and a user whose proof was revoked meanwhile.
   */
  login<Type extends OwnerType<T> = T['userType']>(
    context: Context,
    user: OwnerOf<T, NoInfer<Type>>,
    options?: LoginOptions<Type>,
  ): Promise<LoginOutcome>
  /**
   * All that `POST /login` does, for a form with `email`, `password` and `remember`. Where it has started a challenge,
   * `twoFactor` is true and the refusal is `second_factor_required`. Throws if the store is down.
   */
  loginWithPassword(context: Context, fields: LoginFields): Promise<LoginResult<T['user']> & { twoFactor?: true }>
  /** All that `POST /two-factor-challenge` does, for a form with `code` or `recovery_code`. */
  loginWithSecondFactor(context: Context, fields: LoginFields): Promise<LoginResult<T['user']>>
  /** The value for a form's hidden `_token` field. On a first visit it sets the cookies too. */
  csrfToken(context: Context): Promise<string>
  /** Lets this session pass `auth({ confirmed })` on your word, as after a passkey. For a password, use `confirmPassword`. */
  confirm(context: Context): Promise<void>
  /** Checks the current owner's password under the throttles, and throws unless it is right. A session is then confirmed. */
  confirmPassword(context: Context, password: unknown): Promise<true>
  /** Stores a new password for the current owner, keeps this browser logged in, and ends their other sessions. */
  changePassword(context: Context, password: string): Promise<void>
  /** Makes this browser act as `user` for a short time. Whether the current owner may do that is yours to check first. */
  impersonate<Type extends OwnerType<T> = T['userType']>(
    context: Context,
    user: OwnerOf<T, NoInfer<Type>>,
    options?: ImpersonateOptions<Type>,
  ): Promise<void>
  /** Ends the impersonation, and gives the browser its own session back. The route needs no guard. */
  stopImpersonating(context: Context): Promise<void>
  /** Counts one call for the client's address, or for `key`. Over the limit it throws the usual 429. */
  throttle(context: Context, options: ThrottleOptions): Promise<void>
}

const CHALLENGE_STARTED = 'The password is right. Ask for the second factor, and pass it to loginWithSecondFactor.'

/** `setsCookies` tells `pipelineOf` that the action is useless unless our headers will reach the answer. */
export function actions<T extends SanctumTypes, Context>(
  instance: Instance,
  pipelineOf: (context: Context, setsCookies: boolean) => RequestPipeline,
): Actions<T, Context> {
  const usersAlone = requirementsOf(instance, {})

  async function check(context: Context, options?: unknown): Promise<CheckResult<Auth>> {
    const result = await pipelineOf(context, false).checkOptionally(
      options ? requirementsOf(instance, options) : usersAlone,
    )
    return result instanceof Refusal
      ? { auth: null, refusal: refusalWithStatus(instance, result) }
      : { auth: result, refusal: null }
  }

  function resultOf(pipeline: RequestPipeline, user: object | Refusal): LoginResult<object> {
    if (!(user instanceof Refusal)) return { user, refusal: null }
    pipeline.announce(user)
    return { user: null, refusal: refusalWithStatus(instance, user) }
  }

  /** The session's proof came with the user whom `find` gave. The app gets the one whom the login found. */
  function withProof({ context }: RequestPipeline, { user, stored, proof }: ProvenPassword): object {
    instance.proofs.attach(user, instance.proofs.attachedTo(stored) ?? proof, context)
    return user
  }

  function withFields(context: Context, fields: LoginFields): [RequestPipeline, ReadInput] {
    const pipeline = pipelineOf(context, true)
    const input = Symbol.iterator in Object(fields) ? fromFields(fields as FormData) : { ...fields }
    pipeline.context.readFields = input
    return [pipeline, () => input]
  }

  async function run<Result>(
    context: Context,
    setsCookies: boolean,
    step: (pipeline: RequestPipeline) => Promise<Result | Refusal>,
  ): Promise<Result> {
    const pipeline = pipelineOf(context, setsCookies)
    return pipeline.orThrow(await step(pipeline))
  }

  const untyped: Actions<SanctumTypes, Context> = {
    check: check as Actions<SanctumTypes, Context>['check'],
    authenticate: async (context, options) => (await untyped.check(context, options)).auth,
    async attempt(context, name, password) {
      const pipeline = pipelineOf(context, false)
      const user = await attempt(instance, pipeline, name, password)
      return user instanceof Refusal && user.reason === 'throttled'
        ? pipeline.orThrow<null>(user)
        : resultOf(pipeline, user).user
    },
    async tryPassword(context, name, password) {
      const pipeline = pipelineOf(context, false)
      return resultOf(pipeline, await attempt(instance, pipeline, name, password))
    },
    login: async (context, user, options) => run(context, true, (request) => login(instance, request, user, options)),
    async loginWithPassword(context, fields) {
      const [pipeline, readInput] = withFields(context, fields)
      const result = await loginWithPassword(instance, pipeline, readInput)
      if (result instanceof Refusal || !result.twoFactor)
        return resultOf(pipeline, result instanceof Refusal ? result : withProof(pipeline, result.proven))
      const refusal = refusalWithStatus(instance, needsSecondFactor(instance, result.proven, CHALLENGE_STARTED))
      return { user: null, refusal, twoFactor: true }
    },
    async loginWithSecondFactor(context, fields) {
      const [pipeline, readInput] = withFields(context, fields)
      return resultOf(pipeline, await finishChallenge(instance, pipeline, readInput))
    },
    csrfToken: async (context) => pipelineOf(context, true).csrfToken(),
    confirm: async (context) => run(context, false, (request) => confirm(instance, request)),
    async confirmPassword(context, password) {
      await run(context, false, (request) => confirmPassword(instance, request, password))
      return true
    },
    changePassword: async (context, password) =>
      run(context, true, (request) => changePassword(instance, request, password)),
    impersonate: async (context, user, options) =>
      run(context, true, (request) => impersonate(instance, request, user, options)),
    stopImpersonating: async (context) => run(context, true, (request) => stopImpersonating(instance, request)),
    throttle: async (context, options) =>
      run(context, false, (request) => checkGuestLimit(instance, request.context, options)),
  }
  // Inside, an owner is any object. `T` is for the app's side of each call.
  return strict(untyped) as unknown as Actions<T, Context>
}
