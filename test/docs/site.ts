// A page's files in an empty folder, with its server running, for a test that needs more than curl.
import { rmSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { createBrowser } from '../support/app.ts'
import { createLinkedProject } from '../support/project.ts'
import { samplesOf } from './pages.ts'
import { startServer } from './reader.ts'

/** `files` are those that the page leaves to its reader. */
export async function startSite(page, files, variables = {}) {
  const cwd = createLinkedProject()
  const saved = samplesOf(page).flatMap(({ savedAs, code }) => (savedAs ? [[savedAs, code]] : []))
  const all = { 'package.json': '{ "type": "module" }', ...Object.fromEntries(saved), ...files }
  for (const [name, text] of Object.entries(all)) writeFileSync(join(cwd, name), String(text))
  const remove = () => rmSync(cwd, { recursive: true })
  const server = await startServer('server.ts', { cwd, env: { PATH: process.env.PATH, ...variables } }).catch(
    (error) => {
      remove()
      throw error
    },
  )
  const base = `http://127.0.0.1:${server.port}`
  return {
    base,
    printed: server.printed,
    pathOf: (name) => join(cwd, name),
    async browser() {
      const spa = createBrowser(fetch, { base })
      await spa.get('/sanctum/csrf-cookie')
      return spa
    },
    async stop() {
      await server.stop()
      remove()
    },
  }
}
