// The API and the pages that call it. Each server listens on loopback, and ends with the test that started it.
import { execFileSync } from 'node:child_process'
import { once } from 'node:events'
import { createServer } from 'node:https'
import { serve } from '@hono/node-server'
import { build } from 'esbuild'
import { Hono } from 'hono'
import { onTestFinished } from 'vitest'
import { createApp } from '../../support/app.ts'
import { local } from './processes.ts'

function selfSigned() {
  const key = '-newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes -keyout -'
  const pem = execFileSync('openssl', `req -x509 ${key} -subj /CN=example.test -days 1`.split(' '), { stdio: 'pipe' })
  return { key: pem, cert: pem }
}

/** `origin(host)` is this server under that name. */
async function listen(fetch, scheme) {
  const tls = scheme === 'https' && { createServer, serverOptions: selfSigned() }
  const server = serve({ fetch, hostname: '127.0.0.1', port: 0, ...tls })
  await once(server, 'listening')
  onTestFinished(() => server.close().closeAllConnections())
  return { origin: (host = '127.0.0.1') => `${scheme}://${host}:${server.address().port}` }
}

const bundles = {}

function bundle(name) {
  const options = { bundle: true, write: false, format: 'esm' }
  bundles[name] ??= build({ ...options, entryPoints: [local(`pages/${name}.js`)] })
  return bundles[name].then(({ outputFiles }) => outputFiles[0].text)
}

const pages = new Hono()
  .get('/pages/:name', (c) => c.html(`<!doctype html><body><script type="module" src="${c.req.path}/script"></script>`))
  .get('/pages/:name/script', async (c) =>
    c.body(await bundle(c.req.param('name')), 200, { 'content-type': 'text/javascript' }),
  )

/** Serves `pages/NAME.js` as the page `/pages/NAME`. */
export const startPages = (scheme = 'http') => listen(pages.fetch, scheme)

/** A notes API that serves the pages too. Tokens expire when an idle session does, after two hours. */
export async function startApi(options = {}, scheme = 'http') {
  const { app, guard, sanctum, clock, alice } = createApp({ expiration: '2h', ...options })
  const notes = []
  const requests = []
  const refusals = []
  sanctum.on('refused', ({ reason }) => refusals.push(reason))

  const list = (c) => c.json(notes.map(({ text }) => text))
  // It takes a body of any type, so that only the guard can stop a forged write.
  async function add(c) {
    const isJson = c.req.header('content-type')?.includes('json')
    const { text } = await (isJson ? c.req.json() : c.req.parseBody())
    notes.push({ text, by: c.var.auth.user.name, via: c.var.auth.credential.type })
    return c.json({ text }, 201)
  }
  app.get('/api/notes', guard.auth(), list).post('/api/notes', guard.auth(), add)
  app.get('/web/notes', guard.auth({ web: true }), list).post('/web/notes', guard.auth({ web: true }), add)
  app.route('/', pages)

  const { origin } = await listen(async (request, env) => {
    const response = await app.fetch(request, env)
    const { method, url, headers } = request
    requests.push({
      method,
      path: new URL(url).pathname,
      headers: Object.fromEntries(headers),
      status: response.status,
    })
    return response
  }, scheme)

  async function state() {
    const tokens = (await sanctum.tokens(alice).list()).filter(({ expiresAt }) => expiresAt > clock.now())
    return { notes, refusals, logins: tokens.length + (await sanctum.sessions(alice).list()).length }
  }
  return { origin, sanctum, alice, requests, state, advance: clock.advance }
}
