import { mkdirSync, mkdtempSync, readdirSync, realpathSync, symlinkSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join, resolve } from 'node:path'

/** A new folder outside the repository that has all its dependencies, and its build as `sanctum-ts`. */
export function createLinkedProject() {
  const folder = realpathSync(mkdtempSync(join(tmpdir(), 'sanctum-project-')))
  mkdirSync(join(folder, 'node_modules'))
  for (const name of readdirSync('node_modules')) {
    symlinkSync(resolve('node_modules', name), join(folder, 'node_modules', name))
  }
  symlinkSync(resolve('.'), join(folder, 'node_modules/sanctum-ts'))
  return folder
}
