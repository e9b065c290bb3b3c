// Checks that imports under src/ point down only, and form no circle: check-layers.mjs [SOURCE_FOLDER]
import { readdirSync, readFileSync } from 'node:fs'
import { join, posix, sep } from 'node:path'
import ts from 'typescript'

// Lowest first. A folder may import from its own layer and those before it. "." is the files directly in src/.
const LAYERS = [
  ['values'],
  ['contracts'],
  ['runtime', 'env'],
  ['data'],
  ['owners'],
  ['tokens', 'sessions', 'tickets', 'passwords', 'broadcasting'],
  ['accounts'],
  ['http', 'routes'],
  ['.'],
  ['adapters', 'stores', 'testing', 'laravel', 'cli'],
]

const source = process.argv[2] ?? 'src'
const folderOf = (file) => (file.includes('/') ? file.split('/')[0] : '.')
const layerOf = (file) => LAYERS.findIndex((folders) => folders.includes(folderOf(file)))

const targetOf = (file, specifier) =>
  specifier.startsWith('.') ? posix.join(posix.dirname(file), specifier) : undefined

function brokenRule(file, specifier) {
  const target = targetOf(file, specifier)
  if (folderOf(file) === 'client') return target && folderOf(target) === 'client' ? '' : 'the client stands alone'
  if (layerOf(file) < 0) return 'its folder is in no layer'
  // The root entry offers the one store that needs no driver.
  if (file === 'index.ts' && target === 'stores/memory.ts') return ''
  if (/^sanctum-ts\b/.test(specifier)) return 'source files import each other by relative path'
  if (target && (layerOf(target) < 0 || layerOf(target) > layerOf(file))) return 'imports point down only'
  return ''
}

/** What each file imports or exports again. Imports of types alone and lazy ones count too. */
const imports = new Map(
  readdirSync(source, { recursive: true })
    .filter((path) => path.endsWith('.ts'))
    .sort()
    .map((path) => [
      path.replaceAll(sep, '/'),
      ts.preProcessFile(readFileSync(join(source, path), 'utf8')).importedFiles.map(({ fileName }) => fileName),
    ]),
)

function report(message) {
  console.error(message)
  process.exitCode = 1
}

const visited = new Set()

/** `trail` holds the files whose imports led to this one. */
function reportCircles(file, trail) {
  if (trail.includes(file)) return report(`${[...trail.slice(trail.indexOf(file)), file].join(' -> ')}: a circle`)
  if (visited.has(file) || !imports.has(file)) return
  visited.add(file)
  for (const specifier of new Set(imports.get(file))) reportCircles(targetOf(file, specifier), [...trail, file])
}

for (const [file, specifiers] of imports) {
  for (const specifier of specifiers) {
    const rule = brokenRule(file, specifier)
    if (rule) report(`${file} imports ${specifier}: ${rule}`)
  }
  reportCircles(file, [])
}
