// What kind of project the working directory holds.
import { existsSync, readFileSync } from 'node:fs'
import { type Manifest, readManifest } from '../manifest.ts'
import { findOrm, type Orm } from '../orm.ts'
import { findWranglerConfig } from '../workers.ts'

export const FRAMEWORKS = [
  'hono',
  'express',
  'fastify',
  'nest',
  'koa',
  'elysia',
  'next',
  'sveltekit',
  'nuxt',
  'workers',
  'fetch',
  'node',
] as const
export type Framework = (typeof FRAMEWORKS)[number]

// A framework comes before those that it may run on.
const SIGNS: [dependency: string, Framework][] = [
  ['@nestjs/core', 'nest'],
  ['next', 'next'],
  ['@sveltejs/kit', 'sveltekit'],
  ['nuxt', 'nuxt'],
  ['astro', 'fetch'],
  ['@react-router/dev', 'fetch'],
  ['elysia', 'elysia'],
  ['hono', 'hono'],
  ['fastify', 'fastify'],
  ['express', 'express'],
  ['koa', 'koa'],
]

export interface Project extends Manifest {
  framework: Framework
  typescript: boolean
  /** Whether its compiler refuses `env.NAME`. */
  needsBrackets: boolean
  orm: Orm | undefined
  /** Where a new config file goes. */
  config: string
  /** The files that hold its variables, of which the first comes first. */
  envFiles: string[]
}

function frameworkOf({ dependsOn }: Manifest): Framework {
  const found = SIGNS.find(([name]) => dependsOn(name))?.[1] ?? 'node'
  const isWorker = ['hono', 'node'].includes(found) && (dependsOn('wrangler') || findWranglerConfig())
  return isWorker ? 'workers' : found
}

export function inspectProject(chosen: Framework | undefined): Project {
  if (!existsSync('package.json')) {
    throw new Error('There is no package.json here. Go to your project, or start one with `npm init -y`.')
  }
  const manifest = readManifest()
  const framework = chosen ?? frameworkOf(manifest)
  const typescript =
    ['nest', 'nuxt'].includes(framework) ||
    existsSync('tsconfig.json') ||
    ['typescript', 'tsx'].some(manifest.dependsOn)
  // Inside src/, the compiler's rootDir covers it. As .mjs, Node runs it whatever the package's "type".
  const config = `${existsSync('src') ? 'src/' : ''}sanctum.config.${typescript ? 'ts' : 'mjs'}`
  const hasLocalFile = ['next', 'sveltekit'].includes(framework) || existsSync('.env.local')
  const envFiles = [...(hasLocalFile ? ['.env.local'] : []), '.env']
  const tsconfig = existsSync('tsconfig.json') ? readFileSync('tsconfig.json', 'utf8') : ''
  const needsBrackets = /(?<!\/\/ *)"noPropertyAccessFromIndexSignature"\s*:\s*true|\/strictest/.test(tsconfig)
  return { ...manifest, framework, typescript, needsBrackets, orm: findOrm(), config, envFiles }
}
