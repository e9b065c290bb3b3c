// Which requests may share work. A store may pick its data by the request that calls it, so nothing is shared or
// remembered unless it is known to be the same data. A request that has no tenant works alone, in its own context.
import { AsyncLocalStorage } from 'node:async_hooks'
import { badOption } from '../values/option.ts'
import { outsideRequests, type Run } from './outside-requests.ts'

export type Scope = () => string | number | bigint | null | undefined

/** One body of data, with all that we keep for it: open batches, delayed writes, stalled calls, its tables' columns. */
export class Tenant {
  /** What `scope` called it. A handle that is the same for all requests is a tenant without a name. */
  readonly name: string | undefined
  readonly #kept = new WeakMap<object, unknown>()

  constructor(name?: string) {
    this.name = name
  }

  /** What `create` made for this tenant. It is called once, and its result goes when the tenant is forgotten. */
  keep<State extends object>(create: () => State): State {
    const known = this.#kept.get(create) as State | undefined
    if (known) return known
    const state = create()
    this.#kept.set(create, state)
    return state
  }
}

/** Gives a handle's own tenant, for as long as all requests reach the same data through it. */
export type Fixed = () => Tenant | undefined

export function fixedWhile(isFixed: () => boolean): Fixed {
  const tenant = new Tenant()
  return () => (isFixed() ? tenant : undefined)
}

export interface Tenants {
  /** How many are remembered. */
  readonly limit: number
  /** The tenant that `scope` names for the running request. */
  named(): Tenant | undefined
  /** With whom the running request may share work. `fixed` counts only where there is no `scope`. */
  sharing(fixed: Fixed | undefined): Tenant | undefined
  /** Runs shared work later: outside all requests, or for a named tenant in the context of the running request. */
  contextFor(tenant: Tenant): Run
}

function nameFrom(scope: Scope): string | undefined {
  const name: unknown = scope()
  if (name === undefined || name === null || name === '') return undefined
  if (typeof name === 'string' || typeof name === 'bigint' || Number.isSafeInteger(name)) return String(name)
  // As text, all promises and objects would be one tenant.
  throw badOption('createSanctum option "scope"', 'must give a string or an integer, and no promise or object')
}

export function createTenants(scope: Scope | undefined, limit: number, isServerless: boolean): Tenants {
  const byName = new Map<string, Tenant>()
  let latest: Tenant | undefined

  function named(): Tenant | undefined {
    const name = scope && nameFrom(scope)
    if (name === undefined) return undefined
    if (name === latest?.name) return latest
    latest = byName.get(name) ?? new Tenant(name)
    // A Map keeps the order of insertion, so its first key is the one that was seen longest ago.
    byName.delete(name)
    byName.set(name, latest)
    if (byName.size > limit) byName.delete(byName.keys().next().value as string)
    return latest
  }

  return {
    limit,
    named,
    sharing: (fixed) => (isServerless ? undefined : scope ? named() : fixed?.()),
    contextFor(tenant) {
      if (!scope) return outsideRequests.run
      const inRequest = AsyncLocalStorage.snapshot()
      return (work) =>
        inRequest(() => {
          // The app may have changed or emptied the request's context since.
          if (nameFrom(scope) === tenant.name) return work()
          throw badOption('createSanctum option "scope"', "must keep giving one name in one request's context")
        })
    },
  }
}
