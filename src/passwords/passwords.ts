// A password login, from the typed name to a user who has proved the password.
import type { OwnerKind } from '../owners/kind.ts'
import type { Revocations } from '../owners/revocations.ts'
import type { Runtime } from '../runtime/runtime.ts'
import { networkOf } from '../values/address.ts'
import { badOption } from '../values/option.ts'
import { invalidField, Refusal } from '../values/refusal.ts'
import type { Client, Guess, Guesses, LoginGuess } from './guesses.ts'
import { checkPassword } from './hashing.ts'
import { checkLogin, findByLogin, loginFieldOf } from './login-name.ts'
import type { PasswordSettings } from './options.ts'
import { BUSY, MAX_WAITING, THE_APP } from './queue.ts'
import { hasFortifySecondFactor } from './second-factor.ts'
import { createVerifier } from './verifier.ts'

/** A right password. */
export interface ProvenPassword {
  user: object
  /** The hash that was checked. A shared ORM object may have another by now, and a session is tied to this one. */
  hash: string
  /** The refusal for a user whom the password alone must not let in. */
  checkSecondFactor(): Promise<Refusal | undefined>
  /** Refuses if the password was changed, or `revokeAll` ran, since the login began. Ask after storing a credential. */
  checkNotRevoked(): Promise<Refusal | undefined>
}

export interface Passwords {
  guesses: Guesses
  attempt(login: unknown, password: unknown, client: Client): Promise<ProvenPassword | Refusal>
  /**
   * `sanctum.attempt` has no request in which to keep the hash that it checked, so it leaves it here, under the user
   * object that it gives the app. A login with that object takes it, once.
   */
  leaveProvenHash(proven: ProvenPassword): void
  takeProvenHash(user: object): string | undefined
  /** For an owner who is logged in already. */
  confirm(kind: OwnerKind, user: object, password: unknown, address: string | null): Promise<Refusal | undefined>
  hash(password: string): Promise<string | Refusal>
  verify(password: unknown, hash: string | null | undefined): Promise<boolean>
}

interface Parts {
  settings: PasswordSettings
  users: OwnerKind
  guesses: Guesses
  revocations: Revocations
  runtime: Runtime
}

interface Attempt {
  login: string
  password: string
  network: string | null
  watchRevocations: ReturnType<Revocations['watch']>
}

const NO_ADDRESS =
  'A login was throttled for a client whose address is unknown. All such clients count as one, so anyone can lock any account. Set clientAddress, or give attempt the address.'
const PROXY_ADDRESS =
  "Logins come with a proxy's address. All clients then count as one, so anyone can lock any account. Set trustProxy or clientAddress."

function noPasswordField({ provider: { passwordField } }: OwnerKind): string {
  return passwordField
    ? `The user that a login finds has no field "${passwordField}", so no one can log in. Correct passwordField.`
    : 'The user that a login finds has no password hash, so no one can log in. Name its column in passwordField.'
}

function throttled(field: string, hint: string, retryAfter: number): Refusal {
  const errors = { [field]: [`Too many login attempts. Please try again in ${retryAfter} seconds.`] }
  return new Refusal('throttled', hint, { errors, retryAfter })
}

const orTryAgain = <T>(result: T | typeof BUSY, field: string): T | Refusal =>
  result === BUSY ? throttled(field, 'This process has too many passwords to check. Try again.', 1) : result

/** Runs the check of a guess that was counted. Our own failure, or our own full queue, is no failed guess. */
async function settle<T>(
  guess: Guess,
  field: string,
  check: () => Promise<T | Refusal | typeof BUSY>,
): Promise<T | Refusal | typeof BUSY> {
  if (guess.wait > 0) return throttled(field, `Too many failed logins. Wait ${guess.wait} s.`, guess.wait)
  const result = await check().catch(async (error) => {
    await guess.withdraw()
    throw error
  })
  if (result === BUSY) await guess.withdraw()
  else if (!(result instanceof Refusal)) await guess.succeed()
  return result
}

export function createPasswords({ settings, users, guesses, revocations, runtime }: Parts): Passwords {
  const verifier = createVerifier(settings, runtime)
  const underWay = new Map<string | null, number>()
  const provenHashes = new WeakMap<object, string>()
  const field = loginFieldOf(users)
  const refusal = (reason: 'bad_credentials' | 'second_factor_required', hint: string, message: string): Refusal =>
    new Refusal(reason, hint, { errors: { [field]: [message] } })
  const BAD_CREDENTIALS = refusal(
    'bad_credentials',
    'The user is unknown or inactive, or the password is wrong.',
    'These credentials do not match our records.',
  )
  const SECOND_FACTOR = refusal(
    'second_factor_required',
    'The password is right, but this user has a second factor. Check it in a route of your own, between attempt and login.',
    'This account needs a second factor to log in.',
  )

  /** `find` and `findByEmail` may select different columns, so the test is put to what each gave. */
  async function checkSecondFactor(views: object[]): Promise<Refusal | undefined> {
    const needsOne = settings.needsSecondFactor ?? hasFortifySecondFactor
    for (const user of new Set(views)) if (await needsOne(user)) return SECOND_FACTOR
    return undefined
  }

  /** The user is read again through `find`, which has the last word on who may get in. */
  async function prove(
    user: object,
    hash: string,
    password: string,
    wasRevoked: () => Promise<boolean>,
  ): Promise<ProvenPassword | Refusal> {
    const id = users.idOf(user)
    const better = await verifier.rehash(users, user, password, hash)
    const fresh = await users.find(id)
    if (!fresh || (await wasRevoked())) return BAD_CREDENTIALS

    const hashNow = (owner: object): string | null => (users.password.isOn(owner) ? users.password.hashOf(owner) : hash)
    const latest = hashNow(fresh)
    // A hash that is neither of these is a new password, or the same one that another login has rehashed.
    const isSame = latest === hash || latest === better || (await verifier.matches(password, latest, THE_APP)) === true
    if (!isSame || latest === null) return BAD_CREDENTIALS
    return {
      user: latest === hash ? user : fresh,
      hash: latest,
      checkSecondFactor: () => checkSecondFactor([user, fresh]),
      async checkNotRevoked() {
        const [owner, isRevoked] = await Promise.all([users.find(id), wasRevoked()])
        return owner && hashNow(owner) === latest && !isRevoked ? undefined : BAD_CREDENTIALS
      },
    }
  }

  async function checkAgainst(
    user: object | undefined,
    { password, network, watchRevocations }: Attempt,
  ): Promise<ProvenPassword | Refusal | typeof BUSY> {
    const hash = user && users.password.hashOf(user)
    const [isMatch, wasRevoked] = await Promise.all([
      verifier.matches(password, hash, network, user),
      // An unknown name makes this read too, so that it takes as long.
      watchRevocations({ ownerType: users.type, ownerId: user ? users.idOf(user) : '' }),
    ])
    if (isMatch === BUSY) return BUSY
    return isMatch && user && hash ? prove(user, hash, password, wasRevoked) : BAD_CREDENTIALS
  }

  async function check(given: Attempt, guess: LoginGuess): Promise<ProvenPassword | Refusal | typeof BUSY> {
    const { user, padTiming } = await findByLogin(users, runtime, given.login)
    if (user && !users.password.isOn(user)) runtime.reportOnce(noPasswordField(users))
    const atAccount = await guess.atAccount(user && { id: users.idOf(user), hash: users.password.hashOf(user) })
    const result = await settle(atAccount, field, () => checkAgainst(user, given))
    if (result instanceof Refusal) await padTiming()
    return result
  }

  /** The queue bounds what waits for a thread. This bounds what one client has waiting for the database too. */
  async function withinNetworkLimit<T>(network: string | null, work: () => Promise<T>): Promise<T | typeof BUSY> {
    const count = underWay.get(network) ?? 0
    if (count >= MAX_WAITING) return BUSY
    underWay.set(network, count + 1)
    try {
      return await work()
    } finally {
      const left = (underWay.get(network) ?? 1) - 1
      if (left > 0) underWay.set(network, left)
      else underWay.delete(network)
    }
  }

  async function attempt(login: string, password: string, client: Client): Promise<ProvenPassword | Refusal> {
    const { address, isProxy, device } = client
    const network = address && networkOf(address)
    const given = { login, password, network, watchRevocations: revocations.watch() }
    const guess = await guesses.atLogin(login, network, device)
    const checked = await settle(guess, field, () => withinNetworkLimit(network, () => check(given, guess)))
    const result = orTryAgain(checked, field)
    if (result instanceof Refusal && isProxy) runtime.reportOnce(PROXY_ADDRESS)
    if (result instanceof Refusal && address === null && guess.isLast) runtime.reportOnce(NO_ADDRESS)
    return result
  }

  return {
    guesses,
    leaveProvenHash: ({ user, hash }) => void provenHashes.set(user, hash),
    takeProvenHash(user) {
      const hash = provenHashes.get(user)
      provenHashes.delete(user)
      return hash
    },
    async attempt(login, password, client) {
      if (!users.provider.findByEmail)
        throw badOption('createSanctum option "users"', 'needs findByEmail for password logins')
      return (
        checkLogin(login, field) ?? checkPassword(password) ?? attempt(String(login).trim(), String(password), client)
      )
    },
    async confirm(kind, user, password, address) {
      const invalid = checkPassword(password)
      if (invalid) return invalid
      const guess = await guesses.byOwner({ ownerType: kind.type, ownerId: kind.idOf(user) })
      const checked = await settle(guess, 'password', async () => {
        const isMatch = await verifier.matches(
          String(password),
          kind.password.hashOf(user),
          address && networkOf(address),
          user,
        )
        if (isMatch !== false) return isMatch === BUSY ? BUSY : undefined
        const errors = { password: ['The provided password was incorrect.'] }
        return new Refusal('bad_credentials', 'The password is wrong, or the user has none.', { errors })
      })
      return orTryAgain(checked, 'password')
    },
    async hash(password) {
      if (String(password).includes('\0'))
        return invalidField('password', 'The password must not contain a NUL character.')
      return checkPassword(password) ?? verifier.hash(password)
    },
    verify: async (password, hash) =>
      !checkPassword(password) && (await verifier.matches(String(password), hash, THE_APP)) === true,
  }
}
