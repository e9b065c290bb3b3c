import type { Tenant, Tenants } from './tenants.ts'

const MAX_ITEMS = 512

/** Adds an item to the tenant's open batch. The first caller's `send` serves them all, and all get its one result. */
export type Batch<Item, Result> = (
  tenant: Tenant | undefined,
  item: Item,
  send: (items: Item[]) => Promise<Result>,
) => Promise<Result>

/**
 * Gathers the calls of one turn of the event loop into one. A batch closes before it is sent, so no look-up is answered
 * by a read that began before it: that is what keeps revocation immediate. Without a tenant, an item is sent alone.
 */
export function createBatch<Item, Result>(
  tenants: Tenants,
  schedule: (close: () => void) => unknown = setImmediate,
): Batch<Item, Result> {
  type Open = { items: Set<Item>; result: Promise<Result> }
  const createSlot = (): { open?: Open } => ({ open: undefined })

  function begin(tenant: Tenant, send: (items: Item[]) => Promise<Result>): Open {
    const slot = tenant.keep(createSlot)
    const items = new Set<Item>()
    const inContext = tenants.contextFor(tenant)
    const result = new Promise<Result>((resolve, reject) => {
      schedule(() => {
        if (slot.open?.items === items) slot.open = undefined
        try {
          resolve(inContext(() => send([...items])))
        } catch (error) {
          reject(error)
        }
      })
    })
    slot.open = { items, result }
    return slot.open
  }

  return (tenant, item, send) => {
    if (!tenant) return send([item])
    const { open } = tenant.keep(createSlot)
    const batch = open && open.items.size < MAX_ITEMS ? open : begin(tenant, send)
    batch.items.add(item)
    return batch.result
  }
}
