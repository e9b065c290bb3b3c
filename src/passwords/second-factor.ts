// All that stands around a second factor: who needs one, how often it may be guessed, and that a code works once.
// The app checks the code itself.
import * as v from 'valibot'
import type { Throttle } from '../data/throttle.ts'
import type { Fields } from '../owners/hiding.ts'
import type { OwnerKind } from '../owners/kind.ts'
import type { Runtime } from '../runtime/runtime.ts'
import { HOUR, MINUTE } from '../values/duration.ts'
import { callback, type Parsed } from '../values/option.ts'
import { invalidField, Refusal } from '../values/refusal.ts'
import { countGuess, settle } from './guess.ts'
import type { PasswordSettings } from './options.ts'
import { hasFortifySecondFactor, otherSeedColumnOf } from './second-factor-columns.ts'

/** What a user typed. Just one of the two is set. */
export interface SecondFactorInput {
  /** From an authenticator app, or a message. */
  code?: string
  /** One of the user's recovery codes. */
  recoveryCode?: string
}

export const secondFactorOptions = {
  secondFactor: v.optional(
    v.strictObject({
      isRequired: callback<(user: object) => unknown>(),
      verify: callback<(user: object, input: SecondFactorInput) => unknown>(),
    }),
  ),
}

const LIMITS = [
  { limit: 5, window: MINUTE },
  { limit: 20, window: HOUR },
]

/** Longer than the app would accept the same code again. */
const USED_FOR = { code: HOUR / 4, recovery_code: 400 * 24 * HOUR }
const MAX_LENGTH = 256

type Field = keyof typeof USED_FOR

export interface SecondFactor {
  /** Whether the app has given the `secondFactor` option. */
  isOn: boolean
  /** `find` and `findByEmail` may select different columns, so the test is put to what each gave. */
  isRequired(...views: (object | null | undefined)[]): Promise<boolean>
  /** Whether the user has a factor that we cannot ask for, so that a built-in login must refuse. */
  isOutOfReach(...views: object[]): Promise<boolean>
  /** `input` has `code` or `recovery_code`. */
  check(user: object, input: Fields): Promise<Refusal | undefined>
}

const isBlank = (value: unknown): boolean => value === undefined || value === null || value === ''

export const hasCode = (input: Fields): boolean => ![input.code, input.recovery_code, input.recoveryCode].every(isBlank)

function codeIn(input: Fields): { field: Field; text: string } | Refusal {
  const recoveryCode = input.recovery_code ?? input.recoveryCode
  if (!hasCode(input)) return invalidField('code', 'The code field is required.')
  // Two in one request would be two guesses for the count of one.
  if (!isBlank(input.code) && !isBlank(recoveryCode))
    return invalidField('code', 'Send a code or a recovery code, not both.')
  const [field, given]: [Field, unknown] = isBlank(input.code) ? ['recovery_code', recoveryCode] : ['code', input.code]
  const text = typeof given === 'string' || Number.isSafeInteger(given) ? String(given).trim() : ''
  return text && text.length <= MAX_LENGTH ? { field, text } : invalidField(field, 'The code must be text.')
}

/** The app may take `123 456` for `123456`, so a used code is known under any such spelling. */
const folded = (code: string): string =>
  code
    .normalize('NFKC')
    .toLowerCase()
    .replace(/[^\p{L}\p{N}]/gu, '')
    .replace(/^0+/, '')

async function isTrueOfAny(test: (user: object) => unknown, views: (object | null | undefined)[]): Promise<boolean> {
  for (const user of new Set(views)) if (user && (await test(user))) return true
  return false
}

export function createSecondFactor(
  { secondFactor, passwords }: Parsed<typeof secondFactorOptions> & { passwords: PasswordSettings },
  users: OwnerKind,
  throttle: Throttle,
  runtime: Runtime,
): SecondFactor {
  function byColumns(user: object): boolean {
    const column = otherSeedColumnOf(user)
    if (column)
      runtime.reportOnce(
        `The column ${column} seems to hold a second factor, which logins do not ask for. Set secondFactor.`,
      )
    return hasFortifySecondFactor(user)
  }

  async function verify(user: object, field: Field, text: string): Promise<Refusal | undefined> {
    const isRight =
      (await secondFactor?.verify(user, field === 'code' ? { code: text } : { recoveryCode: text })) === true
    const once = { limit: 1, window: USED_FOR[field] }
    if (isRight && (await throttle.hit(['used-code', users.idOf(user), folded(text)], once)).remaining === 0)
      return undefined
    const message = `The provided two factor ${field === 'code' ? 'authentication' : 'recovery'} code was invalid.`
    return new Refusal('bad_credentials', 'The code is wrong, or was used already.', { errors: { [field]: [message] } })
  }

  return {
    isOn: secondFactor !== undefined,
    isRequired: async (...views) => secondFactor !== undefined && isTrueOfAny(secondFactor.isRequired, views),
    async isOutOfReach(...views) {
      const test = passwords.needsSecondFactor ?? (secondFactor ? undefined : byColumns)
      return test !== undefined && isTrueOfAny(test, views)
    },
    async check(user, input) {
      const owner = { ownerType: users.type, ownerId: users.idOf(user) }
      const given = codeIn(input)
      if (given instanceof Refusal) return given.naming(owner)
      // By the id alone: neither a right password nor a new one starts the count anew.
      const counters = LIMITS.map((limit) => ({ key: ['code', owner.ownerId, limit.window], limit, isCleared: false }))
      const refusal = await settle(await countGuess(throttle, counters), given.field, () =>
        verify(user, given.field, given.text),
      )
      if (!refusal) runtime.events.emit('challenge', () => ({ ...owner, action: 'passed' }))
      return refusal?.naming(owner)
    },
  }
}
