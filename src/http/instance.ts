import type { Channels } from '../broadcasting/channels.ts'
import type { Store } from '../contracts/store.ts'
import type { Data } from '../data/data.ts'
import type { Owners } from '../owners/owners.ts'
import type { Revocations } from '../owners/revocations.ts'
import type { PasswordSettings } from '../passwords/options.ts'
import type { Passwords } from '../passwords/passwords.ts'
import type { Runtime } from '../runtime/runtime.ts'
import type { Sessions } from '../sessions/sessions.ts'
import type { TokenSettings } from '../tokens/options.ts'
import type { Tokens } from '../tokens/tokens.ts'
import type { HttpSettings } from './options.ts'
import type { Router } from './router.ts'
import type { SessionSystems } from './sessions/systems.ts'

/** The inside of what `createSanctum` returns. */
export interface Instance {
  settings: HttpSettings & TokenSettings & { store: Store; passwords: PasswordSettings }
  runtime: Runtime
  data: Data
  owners: Owners
  tokens: Tokens
  /** Our own, in the store. */
  sessions: Sessions
  sessionSystems: SessionSystems
  passwords: Passwords
  revocations: Revocations
  channels: Channels
  router: Router
}
