// Reads owners by id: in batches where the provider allows it, and so that no two requests get the same object.
import { types } from 'node:util'
import type { OwnerProvider } from '../contracts/owner-provider.ts'
import { createBatch } from '../runtime/batch.ts'
import { type Call, isTimeout } from '../runtime/deadline.ts'
import type { Lanes } from '../runtime/lanes.ts'
import { traitsOf } from '../stores/sharing.ts'
import { copyOf } from './copy.ts'

type Provider = OwnerProvider<object>
type Found = object | null | undefined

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

/** The provider's `findMany`, unless it would go round a `find` that the app put in the place of the original. */
export function findManyOf(provider: Provider): Provider['findMany'] {
  const { findMany } = provider
  const traits = traitsOf(findMany)
  const matchesFind = traits ? traits.find === provider.find : findMany !== undefined && !overridesFind(provider)
  return matchesFind ? findMany : undefined
}

export function createFind(
  provider: Provider,
  lanes: Lanes,
  call: Call,
  idOf: (owner: object) => string,
): (id: string) => Promise<Found> {
  // Owners are asked for all at once, when a batch of credentials comes back. There is no more to wait for.
  const batch = createBatch<string, Map<string, Shared>>(lanes, (close) => process.nextTick(close))
  // Its own findMany is the app's word that all requests see the same owners. A proxy has every name, and says nothing.
  const isVouchedFor = !types.isProxy(provider)

  const findAlone = (id: string): Promise<Found> => call(() => provider.find(id))

  /** The first request gets the object itself. The others copy it before that one can go on, or read their own. */
  function take(id: string, shared: Shared | undefined): Found | Promise<Found> {
    if (!shared) return undefined
    if (shared.isTaken) return copyOf(shared.owner) ?? findAlone(id)
    shared.isTaken = true
    return shared.owner
  }

  return (id) => {
    const findMany = findManyOf(provider)
    const lane = findMany && lanes.of(findMany, isVouchedFor)
    if (!lane) return findAlone(id)
    const reading = batch(lane, id, async (ids) => {
      const owners = await call(() => findMany.call(provider, ids))
      return new Map(owners.map((owner) => [idOf(owner), { owner, isTaken: false }]))
    })
    return reading.then(
      (owners) => take(id, owners.get(id)),
      // One id that the provider chokes on must not fail its neighbours. A timeout is no id's fault.
      (error) => (isTimeout(error) ? Promise.reject(error) : findAlone(id)),
    )
  }
}
