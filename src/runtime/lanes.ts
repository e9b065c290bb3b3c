// Which requests may share work. Requests in one lane see the same data, so their reads can go in one batch and their
// writes can wait together. A call that has no lane is made alone, in its own request's context.
import { AsyncLocalStorage } from 'node:async_hooks'
import { type Tenant, traitsOf } from '../stores/sharing.ts'
import { badOption } from '../values/option.ts'
import { outsideRequests, type Run } from './outside-requests.ts'

/** Past this, the tenant that was seen longest ago is forgotten, with all that was remembered for it. */
const MAX_TENANTS = 1000

/** A tenant that `scope` named. Without `scope`, a function that reaches the same data from every request. */
export type Lane = Tenant | ((...args: never[]) => unknown)

export type Scope = () => string | number | bigint | null | undefined

export interface Lanes {
  /** The tenant of the running request. */
  tenant(): Tenant | undefined
  /** The running request's lane for a store's or a provider's function. `isVouchedFor` is the app's word for its own. */
  of(method: (...args: never[]) => unknown, isVouchedFor?: boolean): Lane | undefined
  /** Runs shared work later: outside all requests, or for a tenant in the context of the request that is running now. */
  contextFor(lane: Lane): Run
}

function nameFrom(scope: Scope): string | undefined {
  const name: unknown = scope()
  if (name === undefined || name === null || name === '') return undefined
  if (typeof name === 'string' || typeof name === 'bigint' || Number.isSafeInteger(name)) return String(name)
  // As text, all promises and objects would be one tenant.
  throw badOption('createSanctum option "scope"', 'must give a string or an integer, and no promise or object')
}

export function createLanes(scope: Scope | undefined, isServerless: boolean): Lanes {
  const tenants = new Map<string, Tenant>()
  let latest: Tenant | undefined

  function tenant(): Tenant | undefined {
    const name = scope && nameFrom(scope)
    if (name === undefined) return undefined
    if (name === latest?.name) return latest
    latest = tenants.get(name) ?? { name }
    // A Map keeps the order of insertion, so its first key is the one that was seen longest ago.
    tenants.delete(name)
    tenants.set(name, latest)
    if (tenants.size > MAX_TENANTS) tenants.delete(tenants.keys().next().value as string)
    return latest
  }

  return {
    tenant,
    of(method, isVouchedFor = false) {
      if (isServerless) return undefined
      if (scope) return tenant()
      const isFixed = traitsOf(method)?.isFixed() ?? (isVouchedFor && outsideRequests.isEmpty)
      return isFixed ? method : undefined
    },
    contextFor(lane) {
      if (typeof lane === 'function') return outsideRequests.run
      const inRequest = AsyncLocalStorage.snapshot()
      return (work) =>
        inRequest(() => {
          // The app may have changed or emptied the request's context since.
          if (scope && nameFrom(scope) === lane.name) return work()
          throw badOption('createSanctum option "scope"', "must keep giving one name in one request's context")
        })
    },
  }
}
