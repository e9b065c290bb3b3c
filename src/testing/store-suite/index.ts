import type { Store } from '../../contracts/store.ts'
import { familyChecks } from './families.ts'
import { optionalChecks } from './optional.ts'
import { sessionChecks } from './sessions.ts'
import { createSubject } from './subject.ts'
import { throttleChecks } from './throttles.ts'
import { ticketChecks } from './tickets.ts'
import { tokenChecks } from './tokens.ts'
import { upkeepChecks } from './upkeep.ts'

/** One test. `run` rejects if the store fails it. */
export interface StoreCase {
  /** The part of the store, and what it must do. */
  readonly name: string
  /** Asks for an empty store, and tests it. */
  run(): Promise<void>
}

/** What `storeSuite` needs to know of a store. */
export interface StoreSuiteOptions<Extra extends object = object> {
  /** Two owner ids that the store can hold. Default: `['1', '2']`. */
  ownerIds?: readonly [string, string]
  /** A value for each of the app's own columns on a token, if it has any. */
  extra?: Extra
}

const CHECKS = {
  tokens: tokenChecks,
  families: familyChecks,
  sessions: sessionChecks,
  throttles: throttleChecks,
  tickets: ticketChecks,
  upkeep: upkeepChecks,
  optional: optionalChecks,
}

/**
 * The tests that our own stores pass, for any test runner. Each calls `emptyStore` once, and then `migrate()`.
 * They write and delete rows, so give them a database of their own. Optional members are checked where they are present.
 *
 * @example
 * for (const { name, run } of storeSuite(() => memoryStore())) test(name, run)
 */
export function storeSuite<Extra extends object = object>(
  emptyStore: () => Store<Extra> | Promise<Store<Extra>>,
  { ownerIds = ['1', '2'], extra }: StoreSuiteOptions<NoInfer<Extra>> = {},
): StoreCase[] {
  return Object.entries(CHECKS).flatMap(([part, checks]) =>
    Object.entries(checks).map(([name, check]) => ({
      name: `${part}: ${name}`,
      async run() {
        const store = (await emptyStore()) as Store
        await store.migrate()
        await check(createSubject(store, ownerIds, extra ?? {}))
      },
    })),
  )
}
