import { newestFirst, pageOf } from '../contracts/records.ts'
import { who } from '../runtime/events.ts'
import type { Runtime } from '../runtime/runtime.ts'
import type { SessionDirectory } from './session.ts'

/** The sessions of all systems as one list, newest first. */
export function mergeDirectories(directories: readonly SessionDirectory[], runtime: Runtime): SessionDirectory {
  const incomplete = directories.flatMap((directory) => directory.incomplete ?? []).join(' ') || undefined

  /** One system that is down must not keep the others' sessions alive. */
  async function sumOf(end: (directory: SessionDirectory) => Promise<number>): Promise<number> {
    const counts = directories.map(end)
    await Promise.allSettled(counts)
    return (await Promise.all(counts)).reduce((sum, count) => sum + count, 0)
  }

  return {
    incomplete,
    async list(owner, page) {
      const lists = await Promise.all(directories.map((directory) => directory.list(owner, page)))
      const placed = lists.flat().map((session) => ({ id: session.id, createdAt: +session.createdAt, session }))
      return pageOf(placed, newestFirst, page ?? { limit: Infinity }).map(({ session }) => session)
    },
    async revoke(owner, id) {
      const count = await sumOf(async (each) => Number(await each.revoke(owner, id)))
      if (count > 0) runtime.events.emit('revoked', () => ({ ...who(owner), credentialType: 'session', id, count }))
      return count > 0
    },
    revokeAll: (owner, exceptId) => sumOf((each) => each.revokeAll(owner, exceptId)),
    clear: () => sumOf((each) => each.clear()),
  }
}
