import { createLastUsedWriter } from '../runtime/last-used.ts'
import type { TokenParts } from './parts.ts'
import { createTokenRules } from './status.ts'
import { createVerifier, type VerifyToken } from './verify.ts'

/** What the functions of this folder take as their first argument. */
export interface Tokens extends TokenParts {
  verify: VerifyToken
}

export function createTokens(given: Omit<TokenParts, 'lastUsed' | 'rules'>): Tokens {
  const { settings, runtime, rows } = given
  const lastUsed = createLastUsedWriter(runtime, rows, settings.idleExpiration)
  const parts = { ...given, lastUsed, rules: createTokenRules(settings, lastUsed, runtime) }
  return { ...parts, verify: createVerifier(parts) }
}
