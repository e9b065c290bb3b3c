import { once } from 'node:events'
import { connect } from 'node:net'
import { afterAll, beforeAll, describe, expect, test } from 'vitest'
import { BUILDERS } from '../adapters/apps.ts'
import { startChild } from '../support/child.ts'

const MEGABYTE = 2 ** 20
const HEAD = 'POST /api/sanctum/token HTTP/1.1\r\nHost: localhost\r\nContent-Type: application/json\r\n'
const chunk = (size) => `${size.toString(16)}\r\n${' '.repeat(size)}\r\n`
let service

beforeAll(async () => {
  service = await startChild(new URL('capped.ts', import.meta.url), {}, ['--max-old-space-size=96'])
})
afterAll(() => service.kill())

describe.each(Object.keys(BUILDERS))('%s under a memory cap', (name) => {
  const open = () => connect(service.ready[name], '127.0.0.1').on('error', () => {})

  test.each([
    ['declares a gigabyte and sends nothing', `${HEAD}Content-Length: ${2 ** 30}\r\n\r\n`],
    ['passes 64 KiB and never ends', `${HEAD}Transfer-Encoding: chunked\r\n\r\n${chunk(65_537)}`],
  ])('a body that %s is refused without waiting for more', async (_, request) => {
    const socket = open()
    socket.write(request)
    expect(String(await once(socket, 'data'))).toMatch(/^HTTP\/1.1 413/)
    socket.destroy()
  })

  test('an endless body is cut off, and memory stays flat', async () => {
    const before = await service.ask('memory')
    const socket = open().resume()
    socket.write(`${HEAD}Transfer-Encoding: chunked\r\n\r\n`)
    const part = Buffer.from(chunk(MEGABYTE))
    let sent = 0
    while (sent < 512 && !(await new Promise((resolve) => socket.write(part, resolve)))) sent++
    socket.destroy()
    expect(sent).toBeLessThan(128)
    expect((await service.ask('memory')) - before).toBeLessThan(64 * MEGABYTE)
  })

  test('a client that hangs up in the middle of a body harms nothing', async () => {
    const socket = open()
    await new Promise((resolve) => socket.write(`${HEAD}Content-Length: 100\r\n\r\n{"email":`, resolve))
    await service.ask('memory')
    socket.resetAndDestroy()
    const answer = await fetch(`http://127.0.0.1:${service.ready[name]}/api/user`, {
      headers: { authorization: `Bearer ${'x'.repeat(513)}` },
    })
    expect((await answer.json()).reason).toBe('token_malformed')
  })
})
