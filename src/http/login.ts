// A login's way: the CSRF check, the password, and the new session.
import * as v from 'valibot'
import type { Fields } from '../owners/hiding.ts'
import type { OwnerKind } from '../owners/kind.ts'
import { checkPassword } from '../passwords/hashing.ts'
import { checkLoginInput, loginFieldOf, loginIn, underSentField } from '../passwords/login-name.ts'
import type { ProvenPassword } from '../passwords/passwords.ts'
import { badOption, group, parseOptions, text } from '../values/option.ts'
import { allInvalid, Refusal } from '../values/refusal.ts'
import { random256Bits } from '../values/secret.ts'
import { checkCsrf } from './browser/csrf.ts'
import { deviceOf, setDevice } from './browser/device-cookie.ts'
import { seemsProxy } from './client.ts'
import type { RequestContext } from './context.ts'
import type { Instance } from './instance.ts'

/** How `login` starts a session. */
export interface LoginOptions<OwnerType extends string = string> {
  /** A persistent cookie and longer limits. Default: as the same owner's session that this login replaces, or false. */
  remember?: boolean
  /** For an owner that is no user. */
  ownerType?: OwnerType
}

const loginOptions = group({ remember: v.optional(v.boolean('must be true or false')), ownerType: v.optional(text) })

const NO_PASSWORD_FIELD =
  'A session is tied to no password hash, so a change of password will not end it. Have users.find give the hash, and name its column in passwordField. If your users have no passwords, this is as it should be.'

/** No one may be logged in by a forged request, not even as someone else. */
export function checkLoginCsrf({ sessionSystems }: Instance, context: RequestContext): Promise<Refusal | undefined> {
  const logins = sessionSystems.requireLogins()
  return checkCsrf(context, () => logins.findCsrfToken(context))
}

/** The throttled password check for this request's client. */
export function attempt(
  { passwords }: Instance,
  context: RequestContext,
  login: unknown,
  password: unknown,
): Promise<ProvenPassword | Refusal> {
  const { address } = context
  const isProxy = address !== null && seemsProxy(context, address)
  return passwords.attempt(login, password, { address, isProxy, device: deviceOf(context) })
}

/** From now on, no stranger's guesses at this account lock this browser out. */
export async function rememberBrowser(
  instance: Instance,
  context: RequestContext,
  login: unknown,
  { user, hash }: ProvenPassword,
): Promise<void> {
  if (!instance.settings.passwords.accountThrottle) return
  const device = deviceOf(context) ?? random256Bits()
  // The login is good without it.
  await instance.passwords.guesses
    .rememberDevice(String(login).trim(), device, { id: instance.owners.users.idOf(user), hash })
    .catch(instance.runtime.report)
  setDevice(context, device)
}

/** For the built-in routes, where a password is all that is asked. `invalid` is what the route found of its own fields. */
export async function attemptWithInput(
  instance: Instance,
  context: RequestContext,
  input: Fields,
  invalid?: Refusal,
): Promise<ProvenPassword | Refusal> {
  const { users } = instance.owners
  const login = loginIn(input, users)
  const proven =
    allInvalid(checkLoginInput(login, loginFieldOf(users)), checkPassword(input.password), invalid) ??
    (await attempt(instance, context, login, input.password))
  const result = proven instanceof Refusal ? proven : ((await proven.checkSecondFactor()) ?? proven)
  return result instanceof Refusal ? underSentField(result, input, users) : result
}

/** `POST /login`, after `checkLoginCsrf`. That comes first, so that a forged request cannot even lock an account. */
export async function loginWithInput(
  instance: Instance,
  context: RequestContext,
  input: Fields,
): Promise<object | Refusal> {
  const proven = await attemptWithInput(instance, context, input)
  if (proven instanceof Refusal) return proven
  const remember = typeof input.remember !== 'object' && /^(1|true|on|yes)$/i.test(String(input.remember))
  const refusal = await startSession(instance, context, proven.user, { remember }, proven.hash, proven.checkNotRevoked)
  if (refusal) return refusal
  await rememberBrowser(instance, context, loginIn(input, instance.owners.users), proven)
  return proven.user
}

/** Throws, or warns, where the app's provider gives an owner to whom no session can be tied. */
function requireTieable(
  { owners, runtime }: Instance,
  kind: OwnerKind,
  stored: object | undefined,
  provenHash: string | undefined,
): asserts stored is object {
  if (!stored) throw badOption('login', `was given a ${kind.type} that its provider does not find, or calls inactive`)
  if (provenHash !== undefined && kind.password.hashOf(stored) === null) {
    throw badOption(
      'createSanctum option "users"',
      'must give the password hash from find too: sessions are tied to it',
    )
  }
  if (kind === owners.users && !kind.password.isOn(stored)) runtime.reportOnce(NO_PASSWORD_FIELD)
}

/**
 * Starts a session, once CSRF has been checked. If a password was checked, the session is tied to `provenHash` and not
 * to a later one, so that it dies with that password. `checkStored` can still call the login off.
 */
export async function startSession(
  instance: Instance,
  context: RequestContext,
  user: object,
  given: LoginOptions | undefined,
  provenHash: string | undefined,
  checkStored?: () => Promise<Refusal | undefined>,
): Promise<Refusal | undefined> {
  const { owners, sessionSystems, runtime } = instance
  const { remember, ownerType } = parseOptions(loginOptions, given, 'login')
  const kind = owners.kindOf(user, ownerType)
  const owner = owners.refOf(user, kind.type)
  // The object in hand may predate a change of password, or lack the hash, so the owner is read anew.
  const stored = await kind.find(owner.ownerId)
  const blockedMeanwhile = stored ? undefined : await checkStored?.()
  if (blockedMeanwhile) return blockedMeanwhile
  requireTieable(instance, kind, stored, provenHash)
  const passwordHash = provenHash ?? kind.password.hashOf(stored)

  const started = await sessionSystems.requireLogins().start(context, { owner, user: stored, passwordHash, remember })
  const refusal = await checkStored?.()
  if (refusal) {
    await started.takeBack()
    return refusal
  }
  started.handOut()
  runtime.events.emit('login', () => ({
    ...owner,
    id: started.id,
    remember: started.remember,
    address: context.address,
  }))
  return undefined
}
