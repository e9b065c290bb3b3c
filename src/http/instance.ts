import type { AccountParts } from '../accounts/parts.ts'
import type { Channels } from '../broadcasting/channels.ts'
import type { Store } from '../contracts/store.ts'
import type { Data } from '../data/data.ts'
import type { Watch } from '../owners/watch.ts'
import type { PasswordSettings } from '../passwords/options.ts'
import type { Sessions } from '../sessions/sessions.ts'
import type { TokenSettings } from '../tokens/options.ts'
import type { HttpSettings } from './options.ts'
import type { Router } from './router.ts'
import type { SessionSystems } from './sessions/systems.ts'

/** The inside of what `createSanctum` returns. */
export interface Instance extends AccountParts {
  settings: HttpSettings & TokenSettings & { store: Store; passwords: PasswordSettings }
  data: Data
  /** Our own, in the store. */
  sessions: Sessions
  sessionSystems: SessionSystems
  watch: Watch
  channels: Channels
  router: Router
}
