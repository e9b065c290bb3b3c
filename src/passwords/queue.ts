// Hashing runs in Node's thread pool, which also serves file reads, DNS look-ups and database handshakes. So hashes
// wait their turn here, not there. The pool belongs to the process, and so does this queue.
import * as os from 'node:os'
import { environment, onWorkers } from '../runtime/host.ts'

/** More than this many would wait longer than any client does. */
export const MAX_WAITING = 256

/** The app's own calls of `hashPassword` and `verifyPassword`, which wait in one line and are never turned away. */
export const THE_APP = Symbol('the app')

export const BUSY = Symbol('busy')

type Client = string | null | typeof THE_APP
type Waiter = (getsTurn: boolean) => void

/** Each client has a line of its own, and the lines take turns. So a flood from one address delays no other by much. */
const lines = new Map<Client, Waiter[]>()
let waiting = 0
let running = 0
let slots: number | undefined

/** Leaves a core for the event loop and two threads for other work, where there are that many. */
function countSlots(): number {
  const threads = Number(environment('UV_THREADPOOL_SIZE')) || 4
  return Math.max(1, Math.min(os.availableParallelism() - 1, threads - 2))
}

/** Turns away the newest of the longest line, if that is longer than the newcomer's. Says whether there is room now. */
function makeRoomFor(client: Client): boolean {
  let longest: Waiter[] = []
  for (const [other, line] of lines) if (other !== THE_APP && line.length > longest.length) longest = line
  if (longest.length <= (lines.get(client)?.length ?? 0) + 1) return false
  longest.pop()?.(false)
  waiting--
  return true
}

function waitInLine(client: Client): Promise<boolean> | false {
  if (client !== THE_APP && waiting >= MAX_WAITING && !makeRoomFor(client)) return false
  if (client !== THE_APP) waiting++
  return new Promise((resolve) => lines.get(client)?.push(resolve) ?? lines.set(client, [resolve]))
}

/** Hands a slot to the first line, which then goes to the back. */
function passSlotOn(): void {
  const [first] = lines
  if (!first) {
    running--
    return
  }
  const [client, line] = first
  lines.delete(client)
  if (line.length > 1) lines.set(client, line)
  if (client !== THE_APP) waiting--
  line.shift()?.(true)
}

/** `work` runs in its caller's context. */
export async function inTurn<T>(client: Client, work: () => Promise<T>): Promise<T | typeof BUSY> {
  // Workers have no thread pool, and allow no request to wake another.
  if (onWorkers()) return work()
  slots ??= countSlots()
  if (running < slots) running++
  else if (!(await waitInLine(client))) return BUSY
  try {
    return await work()
  } finally {
    passSlotOn()
  }
}

type NetworkLimit = <T>(network: string | null, work: () => Promise<T>) => Promise<T | typeof BUSY>

/** The queue bounds what waits for a thread. This bounds what one client has waiting for the database too. */
export function createNetworkLimit(): NetworkLimit {
  const underWay = new Map<string | null, number>()
  return async (network, work) => {
    const count = underWay.get(network) ?? 0
    if (count >= MAX_WAITING) return BUSY
    underWay.set(network, count + 1)
    try {
      return await work()
    } finally {
      const left = (underWay.get(network) ?? 1) - 1
      if (left > 0) underWay.set(network, left)
      else underWay.delete(network)
    }
  }
}
