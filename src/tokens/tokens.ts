import type { Data } from '../data/data.ts'
import type { Owners } from '../owners/owners.ts'
import type { Runtime } from '../runtime/runtime.ts'
import type { TokenSettings } from './options.ts'
import type { TokenParts } from './parts.ts'
import { createTokenRules } from './status.ts'
import { type VerifyToken, verifyToken } from './verify.ts'

/** What the functions of this folder take as their first argument. */
export interface Tokens extends TokenParts {
  verify: VerifyToken
}

export function createTokens(settings: TokenSettings, owners: Owners, data: Data, runtime: Runtime): Tokens {
  const { families, notes, repairs } = data
  const rows = data.tokens(owners, settings.idleExpiration)
  const rules = createTokenRules(settings, rows.lastUsed, runtime)
  const parts = { settings, runtime, owners, rows, families, notes, repairs, rules }
  return { ...parts, verify: (plainText, request) => verifyToken(parts, plainText, request) }
}
