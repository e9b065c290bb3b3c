// Three adapters in one process, which the test starts with a small heap. It sends each one's port, and a session's cookie.
import { memoryStore } from 'sanctum-ts'
import { listen } from '../adapters/apps.ts'
import { createPeople, PASSWORD } from '../support/app.ts'

const { users, alice } = createPeople()
const options = { store: memoryStore(), users, stateful: [], passwords: { cost: 4 }, routes: { login: true } }
const apps = {}
for (const name of ['hono', 'fetch', 'node']) {
  const { port } = await listen(name, options, { prefix: '', parser: false })
  const { headers } = await fetch(`http://127.0.0.1:${port}/login`, {
    method: 'POST',
    headers: { 'sec-fetch-site': 'same-origin' },
    body: new URLSearchParams({ email: alice.email, password: PASSWORD }),
  })
  const cookies = headers.getSetCookie().map((line) => line.split(';')[0])
  apps[name] = { port, cookie: cookies.join('; ') }
}
process.send(apps)
process.on('disconnect', () => process.exit())
