// Initialising a database takes far longer than starting its server. So it is done once, and each server gets a copy.
import { createHash, randomUUID } from 'node:crypto'
import { chmodSync, chownSync, cpSync, existsSync, mkdirSync, readdirSync, renameSync, rmSync, statSync } from 'node:fs'
import { basename, join } from 'node:path'
import { fileURLToPath } from 'node:url'

const KEPT = fileURLToPath(new URL('../../node_modules/.cache/data-folders', import.meta.url))

function keep(data, kept) {
  const draft = `${kept}-${randomUUID()}`
  mkdirSync(KEPT, { recursive: true })
  cpSync(data, draft, { recursive: true })
  try {
    renameSync(draft, kept)
  } catch (error) {
    rmSync(draft, { recursive: true })
    // Another test file may have been first.
    if (!existsSync(kept)) throw error
  }
}

/** `run` makes `folder`/data by calling the program at `path` with `args`. `owner` is empty, or has `uid` and `gid`. */
export function fillDataFolder({ path, args, folder, owner, run }) {
  const recipe = JSON.stringify([path, statSync(path).mtimeMs, args]).replaceAll(folder, '')
  const kept = join(KEPT, `${basename(path)}-${createHash('sha256').update(recipe).digest('hex').slice(0, 16)}`)
  const data = join(folder, 'data')
  if (!existsSync(kept)) {
    run()
    return keep(data, kept)
  }
  cpSync(kept, data, { recursive: true })
  chmodSync(data, 0o700)
  if (!owner.uid) return
  for (const file of ['', ...readdirSync(data, { recursive: true })]) chownSync(join(data, file), owner.uid, owner.gid)
}
