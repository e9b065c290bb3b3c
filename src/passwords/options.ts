import * as v from 'valibot'
import { limitOptions } from '../data/throttle.ts'
import { callback, count, feature, flag, group, type Parsed } from '../values/option.ts'

const COST = 'must be a whole number from 4 to 31'

export const passwordOptions = {
  passwords: group({
    algorithm: v.optional(v.picklist(['bcrypt', 'argon2i', 'argon2id']), 'bcrypt'),
    cost: v.optional(v.pipe(v.number(COST), v.integer(COST), v.minValue(4, COST), v.maxValue(31, COST)), 12),
    bcryptPrefix: v.optional(v.picklist(['$2y$', '$2b$', '$2a$']), '$2y$'),
    // Laravel's defaults.
    argon2: group({
      memory: v.optional(v.pipe(count, v.minValue(8)), 65_536),
      time: v.optional(count, 4),
      threads: v.optional(v.pipe(count, v.maxValue(255)), 1),
    }),
    rehash: flag(true),
    throttle: group(limitOptions(5, '1m')),
    accountThrottle: feature(limitOptions(20, '1h'), false),
    addressThrottle: feature(limitOptions(50, '10m'), false),
    needsSecondFactor: v.optional(callback<(user: object) => unknown>()),
    verifyLegacy: v.optional(callback<(password: string, hash: string, user: object) => unknown>()),
  }),
}

export type PasswordSettings = Parsed<typeof passwordOptions>['passwords']
