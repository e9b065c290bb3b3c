// A body in chunks of one byte. Each chunk that is kept costs some hundred bytes of heap.
import { once } from 'node:events'
import { connect } from 'node:net'
import { afterAll, beforeAll, describe, expect, test } from 'vitest'
import { startChild } from '../support/child.ts'

const FORM = 'multipart/form-data; boundary=b'
let service
beforeAll(async () => {
  service = await startChild(new URL('tiny-chunks.ts', import.meta.url), {}, ['--max-old-space-size=96'])
})
afterAll(() => service.kill())

// The other adapters for Node read a body as `node` does.
describe.each(['hono', 'fetch', 'node'])('%s under a memory cap', (name) => {
  test.each([
    ['/login', /^HTTP\/1.1 41[39]/],
    ['/note', /^HTTP\/1.1 419/],
  ])('refuses a form to %s that never ends, and has no _token', async (path, refusal) => {
    const { port, cookie } = service.ready[name]
    const socket = connect(port, '127.0.0.1').on('error', () => {})
    const head = `POST ${path} HTTP/1.1\r\nHost: app.test\r\nOrigin: http://app.test\r\nCookie: ${cookie}\r\n`
    socket.write(`${head}Content-Type: ${FORM}\r\nTransfer-Encoding: chunked\r\n\r\n${'1\r\nx\r\n'.repeat(1_100_000)}`)
    const [answer] = await Promise.race([once(socket, 'data'), once(socket, 'close')])
    socket.destroy()
    expect(String(answer)).toMatch(refusal)
  })
})
