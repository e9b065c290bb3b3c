// For each framework: the files that protect GET /api/user, and how the app is started.

import { existsSync } from 'node:fs'
import { dirname, posix } from 'node:path'
import { fromProject, isInstalled } from '../database.ts'
import { pathFrom } from './code.ts'
import type { Framework, Project } from './project.ts'
import { SERVERS } from './servers.ts'

interface File {
  path: string
  /** It is given the line that imports the instance. */
  code(importLine: string): string
}

export interface Recipe {
  /** The route's file is the last. */
  files: File[]
  /** What may be done in place of saving a file. */
  or?: string
  /** What the files import, besides us. */
  packages: string[]
  start: string
  port: number
  /** The page of the manual that goes on from here. Default: `frameworks`. */
  guide?: string
}

const endingOf = ({ typescript }: Project): string => (typescript ? 'ts' : 'js')
const besideConfig = ({ config }: Project, name: string): string => posix.join(pathFrom('.', dirname(config)), name)

function server(name: keyof typeof SERVERS, packages: string[], runner?: string): (project: Project) => Recipe {
  return (project) => {
    const path = besideConfig(project, project.typescript ? 'server.ts' : 'server.mjs')
    return {
      files: [{ path, code: SERVERS[name] }],
      or: `, or add them to your ${name} app`,
      packages,
      start: `${runner ?? (project.typescript ? 'npx tsx' : 'node')} ${path}`,
      port: 3000,
    }
  }
}

/** The one guard, in a file of its own, since pages and routes all over the app import it. */
const guardFile = (path: string, factory: string, entry: string): File => ({
  path,
  code: (importLine) => `import { ${factory} } from 'sanctum-ts/${entry}'
${importLine}

export const guard = ${factory}(sanctum)`,
})

function usingGuard(path: string, guard: string, line: string): File {
  const from = pathFrom(dirname(path), guard).replace(/^(?!\.\.\/)/, './')
  return { path, code: () => `import { guard } from '${from.replace(/\.ts$/, '')}'\n\n${line}` }
}

/** Next has had proxy.ts since version 16, and refuses one beside the older middleware.ts. */
const hasProxy = (): boolean =>
  isInstalled('next/package.json') &&
  Number.parseInt(fromProject()('next/package.json').version, 10) >= 16 &&
  !['middleware', 'src/middleware'].some((stem) => existsSync(`${stem}.ts`) || existsSync(`${stem}.js`))

function next(project: Project): Recipe {
  const root = !['app', 'pages'].some(existsSync) && existsSync('src') ? 'src/' : ''
  const ending = endingOf(project)
  const guard = `${root}guard.${ending}`
  const route = 'export const GET = guard.auth((_request, auth) => Response.json(auth.user))'
  const files = [
    guardFile(guard, 'sanctumNext', 'next'),
    // It serves CORS and the built-in routes.
    ...(hasProxy() ? [usingGuard(`${root}proxy.${ending}`, guard, 'export const proxy = guard.proxy()')] : []),
    usingGuard(`${root}app/api/user/route.${ending}`, guard, route),
  ]
  return { files, packages: [], start: 'npx next dev', port: 3000, guide: 'fullstack' }
}

function sveltekit(project: Project): Recipe {
  const ending = endingOf(project)
  const guard = `src/lib/server/guard.${ending}`
  const route = 'export const GET = guard.auth((_event, auth) => Response.json(auth.user))'
  const files = [
    guardFile(guard, 'sanctumSvelteKit', 'sveltekit'),
    usingGuard(`src/hooks.server.${ending}`, guard, 'export const handle = guard.handle'),
    usingGuard(`src/routes/api/user/+server.${ending}`, guard, route),
  ]
  return { files, packages: [], start: 'npx vite dev', port: 5173, guide: 'fullstack' }
}

/** Nitro imports what server/utils exports by itself. */
function nuxt(): Recipe {
  const handler = (path: string, what: string): File => ({
    path,
    code: () => `export default defineEventHandler(${what})`,
  })
  const files = [
    guardFile('server/utils/guard.ts', 'sanctumH3', 'h3'),
    handler('server/middleware/sanctum.ts', 'guard.middleware()'),
    handler('server/api/user.get.ts', 'guard.auth((_event, auth) => auth.user)'),
  ]
  return { files, packages: [], start: 'npx nuxt dev', port: 3000, guide: 'fullstack' }
}

function workers(project: Project): Recipe {
  const withHono = (importLine: string): string => `import { Hono } from 'hono'
import { sanctumHono } from 'sanctum-ts/hono'
${importLine}

const guard = sanctumHono(sanctum)
const app = new Hono()
app.use(guard.middleware())
app.get('/api/user', guard.auth(), (c) => c.json(c.var.auth.user))
export default app`
  const plain = (importLine: string): string => `import { sanctumFetch } from 'sanctum-ts/fetch'
${importLine}

const guard = sanctumFetch(sanctum)
export default { fetch: guard.auth((_request, auth) => Response.json(auth.user)) }`
  const path = besideConfig(project, `server.${endingOf(project)}`)
  return {
    files: [{ path, code: project.dependsOn('hono') ? withHono : plain }],
    or: ', or add them to your Worker',
    packages: ['wrangler'],
    start: `npx wrangler dev ${path}`,
    port: 8787,
  }
}

/** For whatever gives a handler a Request, or an object that holds one. */
function fetchHandler(project: Project): Recipe {
  const exporting =
    (name: string, more = '') =>
    (importLine: string) =>
      `import { sanctumFetch } from 'sanctum-ts/fetch'
${importLine}

const guard = sanctumFetch(sanctum)${more}
export const ${name} = guard.auth((_request, auth) => Response.json(auth.user))`
  const ending = endingOf(project)
  if (project.dependsOn('astro')) {
    const code = exporting('GET', '\nexport const prerender = false')
    return { files: [{ path: `src/pages/api/user.${ending}`, code }], packages: [], start: 'npx astro dev', port: 4321 }
  }
  if (project.dependsOn('@react-router/dev')) {
    const files = [{ path: `app/routes/api.user.${ending}`, code: exporting('loader') }]
    const or = `, and have route('api/user', 'routes/api.user.${ending}') in app/routes.${ending}`
    return { files, or, packages: [], start: 'npx react-router dev', port: 5173 }
  }
  const files = [{ path: besideConfig(project, `route.${ending}`), code: exporting('GET') }]
  return { files, or: ', and have your app answer /api/user with it', packages: [], start: 'npm run dev', port: 3000 }
}

const RECIPES: Record<Framework, (project: Project) => Recipe> = {
  hono: server('hono', ['hono', '@hono/node-server']),
  express: server('express', ['express']),
  fastify: server('fastify', ['fastify']),
  koa: server('koa', ['koa']),
  elysia: server('elysia', ['elysia'], 'bun'),
  node: server('node', []),
  nest: server('nest', ['@nestjs/common', '@nestjs/core', '@nestjs/platform-express']),
  next,
  sveltekit,
  nuxt,
  workers,
  fetch: fetchHandler,
}

export const recipeFor = (project: Project): Recipe => RECIPES[project.framework](project)
