import * as v from 'valibot'
import type { OwnerKind } from '../owners/owners.ts'
import type { Runtime } from '../runtime/runtime.ts'
import { limitOptions, networkOf, type Throttle } from '../runtime/throttle.ts'
import { badOption, flag, group, type Parsed } from '../values/option.ts'
import { invalidField, Refusal } from '../values/refusal.ts'
import { bcryptCostOf, hashPassword, isPasswordHash, passwordFault, verifyPassword } from './hashing.ts'

/** Each check waits for a thread. More than this many would wait longer than any client does. */
const MAX_WAITING = 256
const COST = 'must be a whole number from 4 to 31'

export const passwordOptions = {
  passwords: group({
    cost: v.optional(v.pipe(v.number(COST), v.integer(COST), v.minValue(4, COST), v.maxValue(31, COST)), 12),
    rehash: flag(true),
    throttle: group(limitOptions),
  }),
}

const BAD_CREDENTIALS = new Refusal('bad_credentials', 'The e-mail address is unknown, or the password is wrong.', {
  errors: { email: ['These credentials do not match our records.'] },
})

function throttled(hint: string, retryAfter: number): Refusal {
  const errors = { email: [`Too many login attempts. Please try again in ${retryAfter} seconds.`] }
  return new Refusal('throttled', hint, { errors, retryAfter })
}

export function emailFault(email: unknown): Refusal | undefined {
  const trimmed = typeof email === 'string' ? email.trim() : email
  if (trimmed === undefined || trimmed === null || trimmed === '')
    return invalidField('email', 'The email field is required.')
  const valid =
    typeof trimmed === 'string' && trimmed.length <= 320 && /^[^\s@\p{Cc}\p{Cs}]+@[^\s@\p{Cc}\p{Cs}]+$/u.test(trimmed)
  return valid ? undefined : invalidField('email', 'The email field must be a valid email address.')
}

/**
 * Spellings that a collation may take for one address share a counter. The address has one of its own too, since
 * whoever owns a look-alike can clear the shared one by logging in.
 */
function throttleKeys(email: string, address: string | null): unknown[][] {
  const network = address && networkOf(address)
  const folded = email.normalize('NFKD').replace(/[\p{M}\p{Cf}]/gu, '')
  return [
    ['login', email.toLowerCase(), network],
    ['login-like', folded.toUpperCase(), network],
  ]
}

export interface Passwords {
  attempt(email: unknown, password: unknown, address: string | null): Promise<object | Refusal>
  /** The hash that `attempt` checked for this very object. A session is tied to that one, not to a later one. */
  takeProvenHash(user: object): string | undefined
  hash(password: string): Promise<string | Refusal>
  verify(password: unknown, hash: string | null | undefined): Promise<boolean>
}

export function createPasswords(
  settings: Parsed<typeof passwordOptions>['passwords'],
  users: OwnerKind,
  throttle: Throttle,
  runtime: Runtime,
): Passwords {
  const { provider } = users
  const proven = new WeakMap<object, string>()
  let waiting = 0

  /** What is checked where there is no hash: the last real one, so that it takes as long whatever the app stores. */
  let decoy = `$2y$${String(settings.cost).padStart(2, '0')}$${'.'.repeat(53)}`

  const verify: Passwords['verify'] = async (password, hash) => {
    if (passwordFault(password)) return false
    const isReal = isPasswordHash(hash)
    if (isReal) decoy = hash
    return (await verifyPassword(password as string, isReal ? hash : decoy)) && isReal
  }

  /** Argon2 hashes stay: a Laravel app that is set to argon2 refuses bcrypt. */
  async function rehashed(user: object, password: string, oldHash: string): Promise<object | undefined> {
    const isWeak = (bcryptCostOf(oldHash) ?? Infinity) < settings.cost && !password.includes('\0')
    if (!isWeak || !settings.rehash || !provider.updatePassword) return user
    const id = users.idOf(user)
    const newHash = await hashPassword(password, settings.cost)
    await users.call(() => provider.updatePassword?.(id, newHash, oldHash)).catch(runtime.report)
    // Another login, or a change of password, may have written first.
    const fresh = await users.find(id)
    const stored = fresh && users.passwordOf(fresh)
    return stored === newHash || stored === oldHash || (await verify(password, stored)) ? fresh : undefined
  }

  async function check(asTyped: string, password: string): Promise<object | undefined> {
    const user = users.adopt(await users.call(() => provider.findByEmail?.(asTyped.toLowerCase(), asTyped)))
    const hash = user && users.passwordOf(user)
    return (await verify(password, hash)) && user && hash ? rehashed(user, password, hash) : undefined
  }

  return {
    verify,
    takeProvenHash(user) {
      const hash = proven.get(user)
      proven.delete(user)
      return hash
    },
    async hash(password) {
      if (String(password).includes('\0'))
        return invalidField('password', 'The password must not contain a NUL character.')
      return passwordFault(password) ?? hashPassword(password, settings.cost)
    },
    async attempt(email, password, address) {
      if (!provider.findByEmail)
        throw badOption('createSanctum option "users"', 'needs findByEmail for password logins')
      const fault = emailFault(email) ?? passwordFault(password)
      if (fault) return fault
      const asTyped = (email as string).trim()
      const keys = throttleKeys(asTyped, address)
      // Counted before the check, so that guesses sent at once get no further than guesses sent in turn.
      let wait = 0
      for (const key of keys) wait ||= await throttle.hit(key, settings.throttle)
      if (wait > 0) return throttled(`Too many failed logins for this e-mail from this address. Wait ${wait} s.`, wait)
      if (waiting >= MAX_WAITING) return throttled('This process has too many passwords to check. Try again.', 1)

      waiting++
      const user = await check(asTyped, password as string).finally(() => waiting--)
      if (!user) return BAD_CREDENTIALS
      await Promise.all(keys.map(throttle.clear))
      proven.set(user, users.passwordOf(user) ?? '')
      return user
    },
  }
}
