import type { Lane, Lanes } from './lanes.ts'

const MAX_ITEMS = 512

/** Adds an item to its lane's open batch. The first caller's `send` serves them all, and all get its one result. */
export type Batch<Item, Result> = (
  lane: Lane | undefined,
  item: Item,
  send: (items: Item[]) => Promise<Result>,
) => Promise<Result>

/**
 * Gathers the calls of one turn of the event loop into one. A batch closes before it is sent, so no look-up is answered
 * by a read that began before it: that is what keeps revocation immediate. Without a lane, an item is sent alone.
 */
export function createBatch<Item, Result>(
  lanes: Lanes,
  schedule: (close: () => void) => unknown = setImmediate,
): Batch<Item, Result> {
  type Open = { items: Set<Item>; result: Promise<Result> }
  const open = new Map<Lane, Open>()

  function begin(lane: Lane, send: (items: Item[]) => Promise<Result>): Open {
    const items = new Set<Item>()
    const inContext = lanes.contextFor(lane)
    const result = new Promise<Result>((resolve, reject) => {
      schedule(() => {
        if (open.get(lane)?.items === items) open.delete(lane)
        try {
          resolve(inContext(() => send([...items])))
        } catch (error) {
          reject(error)
        }
      })
    })
    const batch = { items, result }
    open.set(lane, batch)
    return batch
  }

  return (lane, item, send) => {
    if (!lane) return send([item])
    const known = open.get(lane)
    const batch = known && known.items.size < MAX_ITEMS ? known : begin(lane, send)
    batch.items.add(item)
    return batch.result
  }
}
