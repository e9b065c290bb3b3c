// Each entry of a file in checks/ takes one check out of src/. `from` must occur exactly once in `file`. `test` is a
// file under test/ and a part of a title in it. That test must run the source in its own process: a child process
// would not see the change.
import { existsSync, readdirSync, readFileSync } from 'node:fs'
import { basename, join } from 'node:path'
import { fileURLToPath } from 'node:url'

export const root = fileURLToPath(new URL('../..', import.meta.url))
export const sourceOf = ({ file }) => join(root, 'src', file)
export const testFileOf = ({ test: [file] }) => join(root, 'test', `${file}.test.ts`)

const folder = new URL('checks/', import.meta.url)
const load = async (name) =>
  (await import(new URL(name, folder))).default.map((each) => ({ ...each, list: basename(name, '.mjs') }))

export const mutations = (await Promise.all(readdirSync(folder).map(load))).flat()

/** Why the entry no longer fits the code, or undefined. */
export function staleness(mutation) {
  const { file, from, to, test } = mutation
  if (!existsSync(sourceOf(mutation))) return `src/${file} does not exist`
  if (!existsSync(testFileOf(mutation))) return `test/${test[0]}.test.ts does not exist`
  if (from === to) return '`to` changes nothing'
  const count = readFileSync(sourceOf(mutation), 'utf8').split(from).length - 1
  return count === 1 ? undefined : `src/${file} has ${JSON.stringify(from)} ${count} times, not once`
}

/** The files and folders that CONTRIBUTING.md names as deciding who gets in. */
export function decidingPaths() {
  const text = readFileSync(join(root, 'CONTRIBUTING.md'), 'utf8')
  const [section] = text.split('\n## The files that decide who gets in\n')[1].split('\n## ')
  const names = section.match(/(?<=`)[\w/-]+(\.ts|\/)(?=`)/g).filter((name) => name !== 'src/')
  const missing = names.find((file) => !existsSync(sourceOf({ file })))
  if (missing) throw new Error(`CONTRIBUTING.md names src/${missing}, which does not exist.`)
  return names.map((file) => sourceOf({ file }))
}
