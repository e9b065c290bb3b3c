// A password login, from the typed name to a proof.
import type { OwnerKind } from '../owners/kind.ts'
import type { Proof } from '../owners/proof.ts'
import type { Proofs } from '../owners/proofs.ts'
import { instant, type Revocations } from '../owners/revocations.ts'
import type { Runtime } from '../runtime/runtime.ts'
import { networkOf } from '../values/address.ts'
import { badOption } from '../values/option.ts'
import { invalidField, Refusal } from '../values/refusal.ts'
import { orWithdraw, settle, tooBusy, tooMany } from './guess.ts'
import type { Guesses } from './guesses.ts'
import { checkPassword } from './hashing.ts'
import { checkLogin, findByLogin, loginFieldOf } from './login-name.ts'
import type { PasswordSettings } from './options.ts'
import { BUSY, createNetworkLimit, THE_APP } from './queue.ts'
import { createVerifier } from './verifier.ts'

/** Who is guessing. */
export interface Client {
  address: string | null
  /** Whether that address seems to be a proxy's. */
  isProxy?: boolean
  /** The value of the browser's device cookie. */
  device?: string
  /** Whether the caller will ask `recheck` itself, once it has stored a credential. */
  willRecheck?: boolean
}

/** A right password. */
export interface ProvenPassword {
  proof: Proof
  user: object
  /** The same user as `find` gives them. */
  stored: object
  /** The name as it was typed. */
  login: string
}

export interface Passwords {
  guesses: Guesses
  attempt(login: unknown, password: unknown, client: Client): Promise<ProvenPassword | Refusal>
  /** Refuses if the user was blocked, the password changed, or `revokeAll` ran, since the password was checked. */
  recheck(proof: Proof): Promise<Refusal | undefined>
  /** For an owner who is logged in already. */
  confirm(kind: OwnerKind, user: object, password: unknown, address: string | null): Promise<Refusal | undefined>
  /** A bcrypt hash keeps the label and the prefix of the one that it `replaces`. */
  hash(password: string, replaces?: string | null): Promise<string | Refusal>
  verify(password: unknown, hash: string | Uint8Array | null | undefined, user?: object): Promise<boolean>
}

interface Parts {
  settings: PasswordSettings
  users: OwnerKind
  guesses: Guesses
  revocations: Revocations
  proofs: Proofs
  runtime: Runtime
}

interface Attempt extends Client {
  login: string
  password: string
  network: string | null
  at: number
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

export function createPasswords({ settings, users, guesses, revocations, proofs, runtime }: Parts): Passwords {
  const verifier = createVerifier(settings, runtime)
  const withinNetworkLimit = createNetworkLimit()
  const field = loginFieldOf(users)
  const BAD_CREDENTIALS = new Refusal('bad_credentials', 'The user is unknown or inactive, or the password is wrong.', {
    errors: { [field]: ['These credentials do not match our records.'] },
  })

  const hashNow = (user: object, proof: Proof): Proof['hash'] =>
    users.password.isOn(user) ? users.password.hashOf(user) : proof.hash

  /** The user is read again through `find`, which has the last word on who may get in. */
  async function prove(user: object, proof: Proof, given: Attempt): Promise<ProvenPassword | Refusal> {
    const { login, password } = given
    const better = await verifier.rehash(users, user, password, String(proof.hash))
    if (!better && given.willRecheck && users.reader.hasOneView()) return { proof, user, stored: user, login }

    const stored = await users.find(proof.owner.ownerId)
    if (!stored || !(await proofs.holds(proof))) return BAD_CREDENTIALS
    const [checked, latest] = [proof.hash, hashNow(stored, proof)]
    // A hash that is neither of these is a new password, or the same one that another login has rehashed.
    const isSame =
      latest === checked || latest === better || (await verifier.matches(password, latest, THE_APP, stored)) === true
    proof.hash = latest
    return isSame && latest ? { proof, user: latest === checked ? user : stored, stored, login } : BAD_CREDENTIALS
  }

  async function checkAgainst(
    user: object | undefined,
    given: Attempt,
  ): Promise<ProvenPassword | Refusal | typeof BUSY> {
    const { password, network, at } = given
    const owner = { ownerType: users.type, ownerId: user ? users.idOf(user) : '' }
    const hash = user && users.password.hashOf(user)
    // An unknown name reads a mark too, so that it takes as long.
    const [isMatch, mark] = await Promise.all([
      verifier.matches(password, hash, network, user),
      revocations.before(owner, at),
    ])
    if (isMatch === BUSY) return BUSY
    return isMatch && user && hash ? prove(user, { owner, by: 'password', at, hash, mark }, given) : BAD_CREDENTIALS
  }

  async function attempt(given: Attempt): Promise<ProvenPassword | Refusal> {
    const { login, network, device, address } = given
    const early = await guesses.atLogin(login, network, device)
    const flooding = tooMany(early, field)
    if (flooding) return flooding

    const [guess, { user, inactive, padTiming }] = await orWithdraw(early, async () => {
      const found = await findByLogin(users, runtime, login)
      const account = found.user && { id: users.idOf(found.user), hash: users.password.hashOf(found.user) }
      return [await early.atAccount(account), found] as const
    })
    if (user && !users.password.isOn(user)) runtime.reportOnce(noPasswordField(users))
    const result = await settle(guess, field, () => checkAgainst(user, given))
    if (!(result instanceof Refusal)) return result

    await padTiming()
    if (address === null && guess.isLast) runtime.reportOnce(NO_ADDRESS)
    const named = user ?? inactive
    return named ? result.naming({ ownerType: users.type, ownerId: users.idOf(named) }) : result
  }

  return {
    guesses,
    async attempt(typed, password, client) {
      if (!users.provider.findByEmail)
        throw badOption('createSanctum option "users"', 'needs findByEmail for password logins')
      const invalid = checkLogin(typed, field) ?? checkPassword(password)
      if (invalid) return invalid
      const network = client.address && networkOf(client.address)
      const given = { ...client, login: String(typed).trim(), password: String(password), network, at: instant() }
      const result = await withinNetworkLimit(network, () => attempt(given))
      if (result instanceof Refusal && client.isProxy) runtime.reportOnce(PROXY_ADDRESS)
      return result === BUSY ? tooBusy(field) : result
    },
    async recheck(proof) {
      const [user, holds] = await Promise.all([users.find(proof.owner.ownerId), proofs.holds(proof)])
      return user && holds && hashNow(user, proof) === proof.hash ? undefined : BAD_CREDENTIALS.naming(proof.owner)
    },
    async confirm(kind, user, password, address) {
      const invalid = checkPassword(password)
      if (invalid) return invalid
      const guess = await guesses.byOwner({ ownerType: kind.type, ownerId: kind.idOf(user) })
      return settle(guess, 'password', async () => {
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
    },
    async hash(password, replaces) {
      if (typeof password === 'string' && password.includes('\0'))
        return invalidField('password', 'The password must not contain a NUL character.')
      return checkPassword(password) ?? verifier.hash(password, replaces)
    },
    verify: async (password, hash, user) =>
      !checkPassword(password) && (await verifier.matches(String(password), hash, THE_APP, user)) === true,
  }
}
