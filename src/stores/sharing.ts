// Which work requests may share. A store or a database handle may pick its data from the request that calls it, as
// apps with tenants do. So nothing is shared or remembered unless it is known to be the same data.

/** One name that the `scope` option gave. It stands for the same data for as long as this object lives. */
export interface Tenant {
  readonly name: string
}

/** A credential, read in one statement with its owner. */
export interface Joined<Credential> {
  record: Credential
  /** Makes a new object at each call. Null means that the owner is gone. It is absent if the owner was not read. */
  owner?: () => object | null
}

/**
 * What we know of one of our own store or provider functions. It is kept on the function, so an app's wrapper or
 * override never inherits it. A function with traits does not use `this`.
 */
export interface Traits {
  /** Whether the function reaches the same data, whichever request calls it. It is asked on every request. */
  isFixed(): boolean
  /** On a `findMany`: the `find` that it was made with. Beside another `find` it is not used. */
  find?: unknown
  /** On a `findMany`: what `joinedWith` needs to know of it. */
  table?: unknown
  /** On a look-up of tokens or sessions: the same look-up with the owners of these types, if one statement can do it. */
  joinedWith?(
    findMany: unknown,
    ownerTypes: readonly string[],
  ): ((keys: readonly string[]) => Promise<Joined<unknown>[]>) | undefined
  /**
   * On a `findByEmail`: every owner that the login could mean. `indexed` tries the two given spellings through an
   * ordinary index. `any_case` finds all spellings, and may read the whole table.
   */
  candidates?(lowerCase: string, asTyped: string, search: 'indexed' | 'any_case'): Promise<object[]>
}

// Registered, so that it holds where a bundler has loaded this package twice.
const TRAITS = Symbol.for('sanctum-ts.traits')

type Marked = { [TRAITS]?: { of: unknown; traits: Traits } }

export function withTraits<Method extends object>(method: Method, traits: Traits): Method {
  return Object.defineProperty(method, TRAITS, { value: { of: method, traits } })
}

export function traitsOf(method: unknown): Traits | undefined {
  const mark = (method as Marked | undefined)?.[TRAITS]
  // A proxy shows the properties of the function behind it, but is not that function.
  return mark && mark.of === method ? mark.traits : undefined
}

/** False where an app replaced one of our functions and kept the other, which would then go round the replacement. */
export function haveOneAuthor(first: unknown, second: unknown): boolean {
  return Boolean(traitsOf(first)) === Boolean(traitsOf(second))
}

/** Gives every method of a store's part the same `isFixed`. Methods that have traits keep them. */
export function allWithTraits<Part extends object>(part: Part, isFixed: Traits['isFixed']): Part {
  for (const method of Object.values(part)) if (!traitsOf(method)) withTraits(method, { isFixed })
  return part
}

let calling: Tenant | undefined

/** Tells `perTenant` whose call this is, until `call` first waits. */
export function asTenant<T>(tenant: Tenant | undefined, call: () => T): T {
  const outer = calling
  calling = tenant
  try {
    return call()
  } finally {
    calling = outer
  }
}

/**
 * For what a store remembers between calls, such as a table's columns. The function that this gives must be called
 * before a method first waits. It gives the calling tenant's state, or the one state of a fixed handle, or else a new
 * state that no other call will see.
 */
export function perTenant<State>(isFixed: () => boolean, create: (isKept: boolean) => State): () => State {
  const byTenant = new WeakMap<Tenant, State>()
  let only: State | undefined
  return () => {
    if (calling) {
      if (!byTenant.has(calling)) byTenant.set(calling, create(true))
      return byTenant.get(calling) as State
    }
    if (!isFixed()) return create(false)
    only ??= create(true)
    return only
  }
}
