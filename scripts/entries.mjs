import { readFileSync } from 'node:fs'
import { fileURLToPath } from 'node:url'

const root = new URL('../', import.meta.url)
const { paths } = JSON.parse(readFileSync(new URL('tsconfig.json', root), 'utf8')).compilerOptions

/** Each import path of the package with its source file. The `paths` of tsconfig.json are the one list of them. */
export const entries = Object.entries(paths).map(([specifier, [file]]) => ({
  specifier,
  name: specifier.split('/')[1] ?? 'index',
  file: fileURLToPath(new URL(file, root)),
}))
