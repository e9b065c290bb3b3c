// What a user's columns say of a second factor, for an app that has not told us.
import { plainName } from '../contracts/owner-provider.ts'
import type { Fields } from '../owners/hiding.ts'

const SEED =
  /^(encrypted)?(twofactor(auth)?|twofa|2fa|tfa|mfa|otp|totp|google2fa|authenticator)(secret|secretkey|seed|key)/
const OFF: unknown[] = [false, 0, 0n, '0']

/** The value under any case style of the name. An ORM's model may have it as a getter, under one of the two given. */
function columnOf(user: object, snakeCase: string, camelCase: string): unknown {
  const own = Object.getOwnPropertyNames(user).filter((name) => plainName(name) === plainName(snakeCase))
  return [...own, snakeCase, camelCase].map((name) => (user as Fields)[name]).find((value) => value !== undefined)
}

/**
 * Laravel Fortify's test. An app that does not ask users to confirm has no column for the time, and the secret alone
 * counts. A provider that leaves the secret out has the time alone. Other apps have a flag in the place of the time.
 */
export function hasFortifySecondFactor(user: object): boolean {
  const secret = columnOf(user, 'two_factor_secret', 'twoFactorSecret')
  const confirmedAt = columnOf(user, 'two_factor_confirmed_at', 'twoFactorConfirmedAt')
  const given = [secret, confirmedAt].filter((value) => value !== undefined)
  const isSwitchedOff = OFF.includes(columnOf(user, 'two_factor_enabled', 'twoFactorEnabled'))
  return !isSwitchedOff && given.length > 0 && given.every((value) => value !== null && value !== '')
}

/** The name of a column that plainly holds a second factor's seed, and that Fortify's test does not read. */
export const otherSeedColumnOf = (user: object): string | undefined =>
  Object.getOwnPropertyNames(user).find((name) => plainName(name) !== 'twofactorsecret' && SEED.test(plainName(name)))
