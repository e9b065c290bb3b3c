import * as v from 'valibot'
import { duration, positiveDuration } from '../values/duration.ts'
import { callback, count, flag, group, type Parsed } from '../values/option.ts'
import { invalidField, type Refusal } from '../values/refusal.ts'
import type { SanctumRequest } from '../values/request.ts'
import type { AccessToken } from './access-token.ts'

const MAX_NAME = 255
const MAX_ABILITIES = 1000
/** MySQL's TEXT column. Outside strict mode it would cut a longer list short. */
const MAX_ABILITIES_BYTES = 65_535
const LAST_DATE = Date.UTC(9999, 11, 30)

/** Control characters, and halves of surrogate pairs, which a database would alter. */
const UNPRINTABLE = /[\p{Cc}\p{Cs}]/u

const isName = (name: unknown): name is string =>
  typeof name === 'string' &&
  name.trim() !== '' &&
  name.length <= 2 * MAX_NAME &&
  [...name].length <= MAX_NAME &&
  !UNPRINTABLE.test(name)

export const abilityList = v.array(
  v.custom<string>(isName, `must be text of 1 to ${MAX_NAME} characters`),
  'must be a list',
)

const orNone = v.pipe(
  v.unknown(),
  v.transform((value) => (value === 0 || value === null || value === undefined ? '0s' : value)),
  duration,
  v.transform((length) => length || Infinity),
)

export const tokenOptions = {
  abilities: v.optional(abilityList),
  allowWildcard: flag(true),
  expiration: v.optional(orNone, '0s'),
  idleExpiration: v.optional(orNone, '0s'),
  maxTokensPerOwner: v.optional(count),
  tokenPrefix: v.optional(
    v.pipe(
      v.string('must be a string'),
      v.regex(/^[\w.:~+/=@#$-]{0,128}$/, 'may hold letters, digits and _ - . : ~ + / = @ # $'),
    ),
    '',
  ),
  trackLastUsed: flag(true),
  validateToken: v.optional(
    callback<(token: AccessToken, owner: object, request: SanctumRequest | undefined) => unknown>(),
  ),
  refresh: group({
    accessLifetime: v.optional(positiveDuration, '15m'),
    lifetime: v.optional(positiveDuration, '90d'),
    retryWindow: v.optional(duration, '10s'),
    grace: v.optional(duration, '0s'),
    endOnPasswordChange: flag(false),
  }),
}

/** A limit that is not set is Infinity. */
export type TokenSettings = Parsed<typeof tokenOptions>

/** `field` is what the caller calls the name. */
export function checkName(name: unknown, field = 'name'): Refusal | undefined {
  if (isName(name)) return undefined
  const label = field.replace('_', ' ')
  if (name === undefined || name === '') return invalidField(field, `The ${label} field is required.`)
  return invalidField(field, `The ${label} must be text of 1 to ${MAX_NAME} characters, without control characters.`)
}

export function checkAbilities(list: unknown, settings: TokenSettings): Refusal | undefined {
  const refusal = (message: string): Refusal => invalidField('abilities', message)
  if (!Array.isArray(list) || list.length > MAX_ABILITIES || !Array.from(list).every(isName)) {
    return refusal(`The abilities must be a list of at most ${MAX_ABILITIES} names of 1 to ${MAX_NAME} characters.`)
  }
  if (Buffer.byteLength(JSON.stringify(list)) > MAX_ABILITIES_BYTES) return refusal('The abilities must fit in 64 KiB.')
  if (list.includes('*') && !settings.allowWildcard)
    return refusal('The ability "*" is not allowed. Name the abilities.')
  const unknown = list.find((ability) => ability !== '*' && settings.abilities?.includes(ability) === false)
  return unknown === undefined ? undefined : refusal(`The ability "${unknown}" is unknown.`)
}

export function checkExpiry(time: number | null): Refusal | undefined {
  if (time === null || (time >= 0 && time <= LAST_DATE)) return undefined
  return invalidField('expires_at', 'The expiry must be a valid date between 1970 and 9999.')
}
