// For each framework: the files that protect GET /api/user, and how the app is started.
import { existsSync } from 'node:fs'
import { dirname, posix } from 'node:path'
import { pathFrom } from './code.ts'
import type { Framework, Project } from './project.ts'
import { SERVERS } from './servers.ts'

export interface Recipe {
  /** `code` is given the line that imports the instance. The route's file is the last. */
  files: { path: string; code(importLine: string): string }[]
  /** What may be done in place of saving a file. */
  or?: string
  /** What the files import, besides us. */
  packages: string[]
  start: string
  port: number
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

function next(project: Project): Recipe {
  const isInSrc = !['app', 'pages'].some(existsSync) && existsSync('src')
  const code = (importLine: string): string => `import { sanctumFetch } from 'sanctum-ts/fetch'
${importLine}

const guard = sanctumFetch(sanctum)
export const GET = guard.auth((_request, auth) => Response.json(auth.user))`
  const path = `${isInSrc ? 'src/' : ''}app/api/user/route.${endingOf(project)}`
  return { files: [{ path, code }], packages: [], start: 'npx next dev', port: 3000 }
}

function sveltekit(project: Project): Recipe {
  const files = next(project).files.map(({ code }) => ({
    path: `src/routes/api/user/+server.${endingOf(project)}`,
    code,
  }))
  return { files, packages: [], start: 'npx vite dev', port: 5173 }
}

function nuxt(): Recipe {
  const code = (importLine: string): string => `import { sanctumFetch } from 'sanctum-ts/fetch'
${importLine}

const showUser = sanctumFetch(sanctum).auth((_request, auth) => Response.json(auth.user))
export default defineEventHandler((event) => showUser(toWebRequest(event)))`
  return { files: [{ path: 'server/api/user.get.ts', code }], packages: [], start: 'npx nuxt dev', port: 3000 }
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
