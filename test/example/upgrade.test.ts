import { mkdirSync } from 'node:fs'
import { join } from 'node:path'
import { describe, expect, onTestFinished, test } from 'vitest'
import { RELEASES, unpackRelease } from '../compatibility/release.ts'
import { startExample } from './example.ts'

describe.each(RELEASES)('the database that the example of release %s made', (release) => {
  const { project, folder } = unpackRelease(release)

  test('keeps its tokens and passwords, and serves a reset', { timeout: 120_000 }, async () => {
    mkdirSync(join(folder, 'examples/account/public'))
    const database = join(project, 'account.sqlite')
    const post = ({ url }, path, body) =>
      fetch(url + path, { method: 'POST', headers: { 'content-type': 'application/json' }, body: JSON.stringify(body) })
    const old = await startExample(database, folder)
    onTestFinished(old.stop)
    const login = { email: old.email, password: old.password, device_name: 'phone' }
    const token = await (await post(old, '/api/sanctum/token', login)).text()
    await old.stop()

    const now = await startExample(database)
    onTestFinished(now.stop)
    const state = await fetch(`${now.url}/api/two-factor`, { headers: { authorization: `Bearer ${token}` } })
    expect(await state.json()).toEqual({ on: false })
    expect((await post(now, '/api/sanctum/token', login)).status).toBe(200)
    await post(now, '/forgot-password', { email: old.email })
    await expect.poll(() => now.printed.at(-1), { timeout: 10_000 }).toContain('#ticket=')
  })
})
