import type { Server } from 'node:http'
import { fileURLToPath } from 'node:url'
import { serve } from '@hono/node-server'
import { serveStatic } from '@hono/node-server/serve-static'
import { Hono } from 'hono'
import { secureHeaders } from 'hono/secure-headers'
import { DEMO, db, seedDemoUser } from './database.ts'
import { site } from './mail.ts'
import { passwordRoutes } from './password-routes.ts'
import { abilities, guard, sanctum } from './sanctum.ts'
import { twoFactorRoutes } from './two-factor-routes.ts'

seedDemoUser(await sanctum.hashPassword(DEMO.password)) // Remove this line from a real app.

const app = new Hono()
const none = ["'none'"]
app.use(
  secureHeaders({
    contentSecurityPolicy: {
      defaultSrc: ["'self'"],
      imgSrc: ["'self'", 'data:'], // The QR code.
      baseUri: none,
      formAction: none,
      frameAncestors: none,
    },
    referrerPolicy: 'same-origin',
  }),
)
app.use(guard.middleware())
app.route('/', passwordRoutes)
app.route('/', twoFactorRoutes)

// A session passes each of these checks. A token needs any one of `ability`, or all of `abilities`.
app.get('/api/abilities', guard.auth(), (c) => c.json(abilities))
app.get('/api/status', guard.ability('check-status', 'place-orders'), (c) => c.json({ open: true }))
app.get('/api/orders', guard.abilities('view-orders'), (c) => c.json({ customer: c.var.auth.user.name, orders: [] }))
app.post('/api/orders', guard.abilities('view-orders', 'place-orders'), (c) =>
  c.json({ placed_by: c.var.auth.user.name }, 201),
)

// The SPA has no build step. With a bundler, import 'sanctum-ts/client' and drop the first of these routes.
const client = new URL('dist/client.js', import.meta.resolve('sanctum-ts/package.json'))
app.get('/sanctum-client.js', serveStatic({ path: fileURLToPath(client) }))
app.get('*', serveStatic({ root: fileURLToPath(new URL('public', import.meta.url)) }))

const server = serve(
  { fetch: app.fetch, hostname: '127.0.0.1', port: Number(process.env.PORT || 8000) },
  ({ port }) => {
    site.url = `http://localhost:${port}`
    console.log(`Open ${site.url} and log in as ${DEMO.email} with the password "${DEMO.password}"`)
  },
)

server.once('close', async () => {
  await sanctum.close() // Writes the last-used times that are pending.
  db.close()
})
for (const signal of ['SIGINT', 'SIGTERM']) {
  process.on(signal, () => {
    server.close()
    // Browsers hold spare connections open, which would keep the server from closing.
    setTimeout(() => (server as Server).closeAllConnections(), 1000).unref()
  })
}
