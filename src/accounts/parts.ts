// The jobs of this folder each reach across tokens, sessions, tickets and passwords.
import type { Owners } from '../owners/owners.ts'
import type { Proofs } from '../owners/proofs.ts'
import type { Revocations } from '../owners/revocations.ts'
import type { Passwords } from '../passwords/passwords.ts'
import type { SecondFactor } from '../passwords/second-factor.ts'
import type { Runtime } from '../runtime/runtime.ts'
import type { SessionDirectory } from '../sessions/session.ts'
import type { Tickets } from '../tickets/tickets.ts'
import type { Tokens } from '../tokens/tokens.ts'

export interface AccountParts {
  runtime: Runtime
  owners: Owners
  proofs: Proofs
  revocations: Revocations
  tokens: Tokens
  tickets: Tickets
  passwords: Passwords
  secondFactor: SecondFactor
  sessionSystems: { directory: SessionDirectory }
}
