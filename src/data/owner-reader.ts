// Reads owners by id: in batches where the provider allows it, and so that no two requests get the same object.
import { types } from 'node:util'
import type { OwnerProvider } from '../contracts/owner-provider.ts'
import { copyOf, isPlainData } from '../values/copy.ts'
import { createBatch } from './batch.ts'
import { type Call, isTimeout } from './deadline.ts'
import { outsideRequests } from './outside-requests.ts'
import { type Shortcut, shortcutOf } from './shortcuts.ts'
import { fixedWhile, type Tenants } from './tenants.ts'

type Provider = OwnerProvider<object>
type Owner = object | null | undefined

export interface OwnerReader {
  /** As the provider gives it, active or not. */
  find(id: string): Promise<Owner>
  /** Calls another of the provider's methods within the deadline. */
  call: Call
  /** Present while `find` and `findMany` are both ours and unwrapped. */
  shortcut(): Shortcut | undefined
  /** Whether `findByEmail` is known to give just what `find` would. */
  hasOneView(): boolean
}

/** An owner that several requests of one batch may have asked for. */
type Shared = { owner: object; isTaken: boolean }

/** Whether a subclass, or an object made from another, has its own `find` and leaves `findMany` to its parent. */
function overridesFind(provider: object): boolean {
  for (let level = provider; level; level = Object.getPrototypeOf(level)) {
    if (Object.hasOwn(level, 'findMany')) return false
    if (Object.hasOwn(level, 'find')) return true
  }
  return false
}

export function createOwnerReader(
  provider: Provider,
  idOf: (owner: object) => string,
  tenants: Tenants,
  call: Call,
): OwnerReader {
  // Owners are asked for all at once, when a batch of credentials comes back. There is no more to wait for.
  const batch = createBatch<string, Map<string, Shared>>(tenants, (close) => process.nextTick(close))
  // Its own findMany is the app's word that all requests see the same owners. A proxy has every name, and says nothing.
  const vouchedFor = types.isProxy(provider) ? undefined : fixedWhile(() => outsideRequests.isEmpty)

  function shortcut(): Shortcut | undefined {
    const ofFind = shortcutOf(provider.find)
    return ofFind === shortcutOf(provider.findMany) ? ofFind : undefined
  }

  const findAlone = (id: string): Promise<Owner> => call(() => provider.find(id), 'find')

  async function readMany(findMany: Provider['findMany'], ids: string[]): Promise<Map<string, Shared>> {
    const owners = await call(() => findMany?.call(provider, ids) ?? [], 'findMany')
    return new Map(owners.map((owner) => [idOf(owner), { owner, isTaken: false }]))
  }

  const findInList = async (id: string): Promise<Owner> => (await readMany(provider.findMany, [id])).get(id)?.owner

  function findTogether(id: string, fixed: Shortcut['fixed'] | undefined, alone: typeof findAlone): Promise<Owner> {
    const tenant = tenants.sharing(fixed)
    if (!tenant) return alone(id)
    // Taken now: a batch is sent outside the request, where a proxy would give another tenant's.
    const { findMany } = provider
    return batch(tenant, id, (ids) => readMany(findMany, ids)).then(
      (owners) => {
        const shared = owners.get(id)
        // The first request gets the object itself. The others copy it before that one can go on, or read their own.
        if (shared?.isTaken) return isPlainData(shared.owner) ? copyOf(shared.owner) : alone(id)
        if (shared) shared.isTaken = true
        return shared?.owner
      },
      // One id that the provider chokes on must not fail its neighbours. A timeout is no id's fault.
      (error) => (isTimeout(error) ? Promise.reject(error) : alone(id)),
    )
  }

  /** Whichever of the two the app has replaced is the one that is asked. */
  function find(id: string): Promise<Owner> {
    const ours = shortcut()
    if (ours) return findTogether(id, ours.fixed, findAlone)
    if (!provider.findMany || shortcutOf(provider.findMany)) return findAlone(id)
    if (provider.madeBy) return shortcutOf(provider.find) ? findTogether(id, undefined, findInList) : findAlone(id)
    return overridesFind(provider) ? findAlone(id) : findTogether(id, vouchedFor, findAlone)
  }

  const hasOneView = (): boolean => shortcut() !== undefined && shortcut() === shortcutOf(provider.findByEmail)
  return { find, call, shortcut, hasOneView }
}
