import { existsSync, readFileSync } from 'node:fs'
import { resolve } from 'node:path'
import type { Sanctum } from '../api.ts'
import { INSTANCE } from '../instance.ts'
import { explain } from './failure.ts'
import { localBindings } from './workers.ts'

const PLACES = ['', 'src/'].flatMap((folder) =>
  ['ts', 'mts', 'js', 'mjs'].map((extension) => `${folder}sanctum.config.${extension}`),
)

export interface Config {
  sanctum: Sanctum
  exportedAs: 'sanctum' | 'default'
}

export const findConfig = (): string | undefined => PLACES.find((place) => existsSync(place))

const WORKERS_MODULE = 'cloudflare:workers'

/** Runs a file of the project, and gives its exports. */
export async function importFile(file: string): Promise<Record<string, unknown>> {
  if (!existsSync(file)) throw new Error(`${file} does not exist.`)
  const { createJiti } = await import('jiti')
  const path = resolve(file)
  // Next.js answers `server-only` itself, to keep a file out of the browser.
  const virtualModules: Record<string, unknown> = { 'server-only': {} }
  if (readFileSync(path, 'utf8').includes(WORKERS_MODULE))
    virtualModules[WORKERS_MODULE] = { env: await localBindings() }
  // No cache on disk: it would hold a copy of the file, secrets included.
  const options = { fsCache: false, virtualModules }
  let jiti = createJiti(path, options)
  let note = ''
  try {
    jiti = createJiti(path, { ...options, tsconfigPaths: true })
  } catch (error) {
    // SvelteKit and Nuxt extend a file that they write only when they first run.
    note = `\nThe paths of tsconfig.json were not used: ${whyNot(error)}`
  }
  return jiti.import<Record<string, unknown>>(path).catch((error) => {
    throw new Error(`Cannot load ${file}: ${whyNot(error)}${note}`)
  })
}

export async function loadConfig(file: string): Promise<Config> {
  const exported = await importFile(file)
  for (const exportedAs of ['sanctum', 'default'] as const) {
    const sanctum = (await exported[exportedAs]) as Sanctum
    if (INSTANCE in Object(sanctum)) return { sanctum, exportedAs }
  }
  throw new Error(`${file} must export what createSanctum() returns, as \`sanctum\` or as its default.`)
}

function whyNot(error: unknown): string {
  const message = explain(error)
  const [, name] = /^Cannot find (?:module|package) '((?:@[\w.-]+\/)?\w[\w.-]*)['/]/.exec(message) ?? []
  return name ? `it imports ${name}, which is missing. Install it: npm install ${name}` : message
}
