import { closeSync, fstatSync, ftruncateSync, futimesSync, openSync, readFileSync, writeSync } from 'node:fs'
import { opendir, readFile, stat, unlink, utimes, writeFile } from 'node:fs/promises'
import { join, resolve } from 'node:path'
import { type Handler, MAX_STORED_BYTES, SESSION_ID, type StoredSession } from './handler.ts'

const READS = 4
const PAUSE_BETWEEN_READS = 10
const PAGE = 64

/**
 * Laravel writes under a lock that Node cannot take. So the comparison and the write follow each other with no wait
 * between them, and use one descriptor: a file that a logout has deleted is not made again.
 */
function replaceInPlace(file: string, old: Buffer, payload: Buffer): boolean {
  const descriptor = openSync(file, 'r+')
  try {
    const { atime, mtime } = fstatSync(descriptor)
    if (!readFileSync(descriptor).equals(old)) return false
    writeSync(descriptor, payload, 0, payload.length, 0)
    ftruncateSync(descriptor, payload.length)
    futimesSync(descriptor, atime, mtime)
    return true
  } finally {
    closeSync(descriptor)
  }
}

export function folderHandler(path: string): Handler {
  const folder = resolve(path)

  /** A missing file is a logout. A missing folder is a wrong option or a lost mount, and must not look like one. */
  async function ifThere<T>(id: string, work: (file: string) => T | Promise<T>): Promise<T | undefined> {
    try {
      return await work(join(folder, id))
    } catch (error) {
      if ((error as NodeJS.ErrnoException).code !== 'ENOENT') throw error
      await stat(folder)
      return undefined
    }
  }

  // Laravel empties the file and fills it again on every request.
  const read = (id: string): Promise<StoredSession | undefined> =>
    ifThere(id, async (file) => {
      for (let attempt = 0; attempt < READS; attempt++) {
        const stats = await stat(file)
        if (!stats.isFile() || stats.size > MAX_STORED_BYTES) return undefined
        const payload = await readFile(file)
        if (payload.length > 0 && payload.length === stats.size) return { id, payload, lastActivity: stats.mtimeMs }
        await new Promise((resume) => setTimeout(resume, PAUSE_BETWEEN_READS))
      }
      return undefined
    })

  return {
    isFixed: () => true,
    read: async (ids) => (await Promise.all(ids.map(read))).filter((session) => session !== undefined),
    activityIfTooLarge: (id) =>
      ifThere(id, async (file) => {
        const { size, mtimeMs } = await stat(file)
        return size > MAX_STORED_BYTES ? mtimeMs : undefined
      }),
    touch: (id, now) =>
      ifThere(id, async (file) => {
        if ((await stat(file)).mtimeMs < now) await utimes(file, new Date(now), new Date(now))
      }),
    async insert({ id, payload, lastActivity }) {
      const file = join(folder, id)
      await writeFile(file, payload, { flag: 'wx' })
      await utimes(file, new Date(lastActivity), new Date(lastActivity))
    },
    replace: async (id, old, payload) => (await ifThere(id, (file) => replaceInPlace(file, old, payload))) ?? false,
    delete: async (id) => (await ifThere(id, (file) => unlink(file).then(() => true))) ?? false,
    async *allIds() {
      const page: string[] = []
      for await (const { name } of await opendir(folder)) {
        if (SESSION_ID.test(name) && page.push(name) === PAGE) yield page.splice(0)
      }
      yield page
    },
    limit:
      "Laravel's file sessions have no index by user, so every file was read. A session that began meanwhile may " +
      'have been missed, and a Laravel request that was still running writes its session back.',
  }
}
