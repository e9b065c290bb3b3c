import { readFile, stat, utimes } from 'node:fs/promises'
import { join, resolve } from 'node:path'
import { type Handler, MAX_STORED_BYTES, type StoredSession } from './handler.ts'

const READS = 4
const PAUSE_BETWEEN_READS = 10

export function folderHandler(path: string): Handler {
  const folder = resolve(path)

  /** A missing file is a logout. A missing folder is a wrong option or a lost mount, and must not look like one. */
  async function ifMissing(error: NodeJS.ErrnoException): Promise<undefined> {
    if (error.code !== 'ENOENT') throw error
    await stat(folder)
    return undefined
  }

  // Laravel empties the file and fills it again on every request, under a lock that Node cannot take.
  async function read(file: string): Promise<StoredSession | undefined> {
    for (let attempt = 0; attempt < READS; attempt++) {
      const stats = await stat(file)
      if (!stats.isFile() || stats.size > MAX_STORED_BYTES) return undefined
      const payload = await readFile(file)
      if (payload.length > 0 && payload.length === stats.size) return { payload, lastActivity: stats.mtimeMs }
      await new Promise((resume) => setTimeout(resume, PAUSE_BETWEEN_READS))
    }
    return undefined
  }

  async function touch(file: string, now: number): Promise<void> {
    if ((await stat(file)).mtimeMs < now) await utimes(file, new Date(now), new Date(now))
  }

  return {
    read: (id) => read(join(folder, id)).catch(ifMissing),
    touch: (id, now) => touch(join(folder, id), now).catch(ifMissing),
  }
}
