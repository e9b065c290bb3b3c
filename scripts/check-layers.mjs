// Checks that imports under src/ point down only: check-layers.mjs [SOURCE_FOLDER]
import { readdirSync, readFileSync } from 'node:fs'
import { join, posix, sep } from 'node:path'
import ts from 'typescript'

// Lowest first. A folder may import from its own layer and those before it. "." is the files directly in src/.
const LAYERS = [
  ['values'],
  ['stores', 'env'],
  ['runtime'],
  ['owners'],
  ['tokens', 'sessions', 'passwords', 'broadcasting'],
  ['http', 'routes'],
  ['.'],
  ['adapters', 'testing', 'laravel', 'cli'],
]

const source = process.argv[2] ?? 'src'
const folderOf = (file) => (file.includes('/') ? file.split('/')[0] : '.')
const layerOf = (file) => LAYERS.findIndex((folders) => folders.includes(folderOf(file)))

function faultOf(file, specifier) {
  const target = specifier.startsWith('.') ? posix.join(posix.dirname(file), specifier) : undefined
  if (folderOf(file) === 'client') return target && folderOf(target) === 'client' ? '' : 'the client stands alone'
  if (layerOf(file) < 0) return 'its folder is in no layer'
  if (/^sanctum-ts\b/.test(specifier)) return 'source files import each other by relative path'
  if (target && (layerOf(target) < 0 || layerOf(target) > layerOf(file))) return 'imports point down only'
  return ''
}

for (const path of readdirSync(source, { recursive: true }).filter((name) => name.endsWith('.ts'))) {
  for (const { fileName } of ts.preProcessFile(readFileSync(join(source, path), 'utf8')).importedFiles) {
    const fault = faultOf(path.replaceAll(sep, '/'), fileName)
    if (!fault) continue
    console.error(`${path} imports ${fileName}: ${fault}`)
    process.exitCode = 1
  }
}
