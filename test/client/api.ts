// The test app behind a real socket, with a log of what reached it and a way to answer in its place.
import { once } from 'node:events'
import { serve } from '@hono/node-server'
import { build } from 'tsdown'
import { onTestFinished } from 'vitest'
import { createApp } from '../support/app.ts'

export const ALICE = { email: 'alice@example.test', password: 'password' }

export async function bundleClient() {
  const options = { config: false, entry: 'src/client/index.ts', platform: 'browser', logLevel: 'silent' }
  const [{ chunks }] = await build({ ...options, minify: true, write: false, clean: false, dts: false })
  return chunks
}

/** Stops with the test. `answers[path]` stands in for the handler, unless it gives nothing. */
export async function listen(handler) {
  const seen = []
  const answers = {}
  async function fetch(request, env) {
    const { pathname: path } = new URL(request.url)
    if (request.method !== 'OPTIONS') seen.push({ path, headers: Object.fromEntries(request.headers) })
    return (request.method !== 'OPTIONS' && (await answers[path]?.(request, env))) || handler(request, env)
  }
  const server = serve({ fetch, hostname: '127.0.0.1', port: 0, overrideGlobalObjects: false })
  await once(server, 'listening')
  onTestFinished(() => void server.close().closeAllConnections())
  const count = (path) => seen.filter((request) => request.path === path).length
  return { url: `http://127.0.0.1:${server.address().port}`, seen, answers, count }
}

export async function startApi({ routes = {}, ...options } = {}) {
  const app = createApp({
    stateful: ['127.0.0.1:*'],
    broadcasting: { key: 'key', secret: 'secret' },
    ...options,
    routes: { broadcasting: true, ...routes },
  })
  app.sanctum.channel('users.{id}', (user, { id }) => String(user.id) === id)
  app.app.all('/echo', async (c) =>
    c.json({ method: c.req.method, type: c.req.header('content-type'), body: await c.req.text() }),
  )
  return { ...app, ...(await listen(app.app.fetch)) }
}

/** Holds the next request to a path until `release` is called. */
export function hold(server, path, handle = () => undefined) {
  let release
  const released = new Promise((resolve) => (release = resolve))
  const arrived = new Promise((resolve) => {
    server.answers[path] = async (request, env) => {
      delete server.answers[path]
      const response = await handle(request, env)
      resolve()
      return released.then(() => response)
    }
  })
  return { arrived, release }
}
