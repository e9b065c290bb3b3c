// The contract server, on 127.0.0.1:$PORT. ADAPTER and STORE choose the stack. Test code: it has no authentication
// on /__reset and /__action.
import { createServer } from 'node:http'
import { json } from 'node:stream/consumers'
import { openBackend } from './backend.ts'

const { ADAPTER = 'hono', STORE = 'sqlite', PORT = '8000' } = process.env
if (!['sqlite', 'postgres', 'mysql', 'redis', 'mongodb'].includes(STORE)) throw new Error(`Unknown STORE ${STORE}`)

const { default: createApp } = await import(`./apps/${ADAPTER}.ts`)
const opening = openBackend(STORE)
for (const signal of ['SIGTERM', 'SIGINT']) {
  process.on(signal, () => opening.then((opened) => opened.close()).finally(() => process.exit()))
}
const backend = await opening
let app

const controls = {
  '/__action': backend.act,
  async '/__reset'(config) {
    app = await createApp(await backend.reset(config))
  },
}

await controls['/__reset']({})
const server = createServer(async (req, res) => {
  const control = controls[req.url]
  if (!control) return app(req, res)
  try {
    res.end(JSON.stringify((await control(await json(req).catch(() => ({})))) ?? {}))
  } catch (error) {
    res.writeHead(500).end(String(error))
  }
})
server.listen(Number(PORT), '127.0.0.1', () =>
  console.log(`${ADAPTER} on ${STORE}: http://127.0.0.1:${server.address().port}`),
)
