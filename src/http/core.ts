import type { Channels } from '../broadcasting/channels.ts'
import type { Owners } from '../owners/owners.ts'
import type { Passwords } from '../passwords/passwords.ts'
import type { Runtime } from '../runtime/runtime.ts'
import type { Throttle } from '../runtime/throttle.ts'
import type { Sessions } from '../sessions/sessions.ts'
import type { Issuer } from '../tokens/issue.ts'
import type { TokenSettings } from '../tokens/options.ts'
import type { Families } from '../tokens/refresh.ts'
import type { Tokens } from '../tokens/tokens.ts'
import type { HttpSettings } from './options.ts'

/** The parts of one instance, as the HTTP layer uses them. */
export interface Core {
  settings: HttpSettings & TokenSettings
  /** The name of a cookie of ours that one of `guards` uses too. We then set no cookie at all. */
  cededCookie: string | undefined
  runtime: Runtime
  /** Calls one of `guards` within the store's deadline. */
  callGuard: ReturnType<Runtime['caller']>
  owners: Owners
  tokens: Tokens
  issuer: Issuer
  families: Families
  sessions: Sessions
  passwords: Passwords
  channels: Channels
  throttle: Throttle
}
