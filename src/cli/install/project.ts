// What kind of project the working directory holds.
import { existsSync, readFileSync } from 'node:fs'
import { explain } from '../failure.ts'

export const FRAMEWORKS = ['hono', 'express', 'fastify', 'nest', 'fetch', 'node'] as const
export type Framework = (typeof FRAMEWORKS)[number]

// Nest comes first, since it runs on Express or Fastify.
const SIGNS: [dependency: string, Framework][] = [
  ['@nestjs/core', 'nest'],
  ['hono', 'hono'],
  ['fastify', 'fastify'],
  ['express', 'express'],
  ['next', 'fetch'],
  ['@sveltejs/kit', 'fetch'],
  ['astro', 'fetch'],
]

export interface Project {
  framework: Framework
  typescript: boolean
  dependsOn(name: string): boolean
  /** Where a new config file goes. */
  config: string
}

function dependencies(): object {
  if (!existsSync('package.json')) {
    throw new Error('There is no package.json here. Go to your project, or start one with `npm init -y`.')
  }
  try {
    const manifest = JSON.parse(readFileSync('package.json', 'utf8').trim())
    return { ...manifest.devDependencies, ...manifest.dependencies }
  } catch (error) {
    throw new Error(`Cannot read package.json: ${explain(error)}`)
  }
}

export function inspectProject(chosen: Framework | undefined): Project {
  const listed = dependencies()
  const dependsOn = (name: string): boolean => Object.hasOwn(listed, name)
  const framework = chosen ?? SIGNS.find(([name]) => dependsOn(name))?.[1] ?? 'node'
  const typescript = framework === 'nest' || existsSync('tsconfig.json') || ['typescript', 'tsx'].some(dependsOn)
  // Inside src/, the compiler's rootDir covers it. As .mjs, Node runs it whatever the package's "type".
  const config = `${existsSync('src') ? 'src/' : ''}sanctum.config.${typescript ? 'ts' : 'mjs'}`
  return { framework, typescript, dependsOn, config }
}
