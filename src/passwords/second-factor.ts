import { plainName } from '../contracts/owner-provider.ts'
import type { Fields } from '../owners/hiding.ts'

/** The value under any case style of the name. An ORM's model may have it as a getter, under one of the two given. */
function columnOf(user: object, snakeCase: string, camelCase: string): unknown {
  const own = Object.getOwnPropertyNames(user).filter((name) => plainName(name) === plainName(snakeCase))
  return [...own, snakeCase, camelCase].map((name) => (user as Fields)[name]).find((value) => value !== undefined)
}

/**
 * Laravel Fortify's test. An app that does not ask users to confirm has no column for the time, and the secret alone
 * counts. A provider that leaves the secret out has the time alone.
 */
export function hasFortifySecondFactor(user: object): boolean {
  const secret = columnOf(user, 'two_factor_secret', 'twoFactorSecret')
  const confirmedAt = columnOf(user, 'two_factor_confirmed_at', 'twoFactorConfirmedAt')
  const given = [secret, confirmedAt].filter((value) => value !== undefined)
  return given.length > 0 && given.every((value) => value !== null && value !== '')
}
