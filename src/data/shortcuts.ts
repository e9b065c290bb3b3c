// The one check of whether a function is ours and unwrapped. It decides speed alone: without a shortcut, the same
// answer takes more statements. All that bears on an answer is an ordinary member of the store, provider or guard.
import type { Fixed } from './tenants.ts'

/** A credential, read in one statement with its owner. */
export interface Joined<Row> {
  record: Row
  /** Makes a new object at each call. Null means that the owner is gone. It is absent if the owner was not read. */
  owner?: () => object | null
}

export type Read<Row> = (keys: readonly string[]) => Promise<Row[]>

/** Several counters of a throttle store in one statement. */
export interface ManyCounters {
  hit?(counters: { key: string; window: number }[], now: number): Promise<{ hits: number; resetsAt: number }[]>
  /** Clears some, and takes one hit back from the others. */
  release(hits: { key: string; resetsAt: number; isCleared: boolean }[]): Promise<void>
}

export interface Shortcut {
  fixed: Fixed
  /** Of a throttle store. */
  manyCounters?: ManyCounters
  /** Of a provider: what a store needs in order to read its owners in a statement of the store's own. */
  ownerTable?: unknown
  /** Of a look-up of tokens or sessions: the same with the owners of these types, if one statement can do that. */
  withOwners?(ownerTable: unknown, ownerTypes: readonly string[]): Read<Joined<unknown>> | undefined
}

// Registered, so that it holds where a bundler has loaded this package twice.
const SHORTCUT = Symbol.for('sanctum-ts.shortcut')

type Marked = { [SHORTCUT]?: { of: unknown; shortcut: Shortcut } }

export function shortcutOf(method: unknown): Shortcut | undefined {
  const mark = (method as Marked | undefined)?.[SHORTCUT]
  // A proxy shows the properties of the function behind it, but is not that function.
  return mark && mark.of === method ? mark.shortcut : undefined
}

/** Gives the shortcut to each of these functions that has none yet. They must not use `this`. */
export function withShortcut<Methods extends object>(methods: Methods, shortcut: Shortcut): Methods {
  for (const of of Object.values(methods)) {
    if (!shortcutOf(of)) Object.defineProperty(of, SHORTCUT, { value: { of, shortcut } })
  }
  return methods
}

/** Whether `faster`, such as `listPage`, would go round what the app has put in the place of `plain`. */
export const goesRound = (faster: unknown, plain: unknown): boolean =>
  shortcutOf(faster) !== undefined && shortcutOf(plain)?.fixed !== shortcutOf(faster)?.fixed
