import { existsSync } from 'node:fs'
import { resolve } from 'node:path'
import type { Sanctum } from '../api.ts'
import { INSTANCE } from '../instance.ts'
import { explain } from './failure.ts'

const PLACES = ['', 'src/'].flatMap((folder) =>
  ['ts', 'mts', 'js', 'mjs'].map((extension) => `${folder}sanctum.config.${extension}`),
)

export interface Config {
  sanctum: Sanctum
  exportedAs: 'sanctum' | 'default'
  /** Whatever the file exports as `db`. */
  db: unknown
}

export const findConfig = (): string | undefined => PLACES.find((place) => existsSync(place))

export async function loadConfig(file: string): Promise<Config> {
  if (!existsSync(file)) throw new Error(`${file} does not exist.`)
  const { createJiti } = await import('jiti')
  const path = resolve(file)
  // No cache on disk: it would hold a copy of the file, secrets included.
  const jiti = createJiti(path, { fsCache: false, tsconfigPaths: true })
  const exported = await jiti.import<Record<string, unknown>>(path).catch((error) => {
    throw new Error(`Cannot load ${file}: ${whyNot(error)}`)
  })
  for (const exportedAs of ['sanctum', 'default'] as const) {
    const sanctum = (await exported[exportedAs]) as Sanctum
    if (INSTANCE in Object(sanctum)) return { sanctum, exportedAs, db: exported.db }
  }
  throw new Error(`${file} must export what createSanctum() returns, as \`sanctum\` or as its default.`)
}

function whyNot(error: unknown): string {
  const message = explain(error)
  const [, name] = /^Cannot find (?:module|package) '((?:@[\w.-]+\/)?\w[\w.-]*)['/]/.exec(message) ?? []
  return name ? `it imports ${name}, which is missing. Install it: npm install ${name}` : message
}
