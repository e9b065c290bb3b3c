import { readdirSync, readFileSync } from 'node:fs'
import { join } from 'node:path'
import { hash as argon2 } from '@node-rs/argon2'
import { beforeAll, describe, expect, onTestFinished, test } from 'vitest'
import { createClock } from '../support/app.ts'
import { freePort, lacks } from '../support/programs.ts'
import { clientOf, useChromium } from './support/browser.ts'
import { ALICE, JOURNEY, journey } from './support/journey.ts'
import { launch, local, run } from './support/processes.ts'

const NEXT = 'node_modules/.bin/next'

describe.skipIf(lacks('chromium'))('a built Next.js app', () => {
  beforeAll(() => run('next', NEXT, ['build']))
  const open = useChromium()

  /** Without `hash`, the app hashes Alice's password itself. The bundle behind `firstPath` creates the instance. */
  async function start({ hash = undefined, tokens = false, firstPath = '/api/user' } = {}) {
    const port = await freePort()
    const args = ['start', '--hostname', '127.0.0.1', '--port', String(port)]
    onTestFinished(await launch('next', NEXT, { port, args }))
    const url = `http://127.0.0.1:${port}`
    const control = async (body) =>
      (await fetch(`${url}/control`, { method: 'POST', body: JSON.stringify(body) })).json()

    await fetch(url + firstPath)
    const clock = createClock()
    await control({ user: { id: 1, name: 'Alice', ...ALICE }, hash, now: clock.now() })
    const server = {
      state: () => control({}),
      advance(by) {
        clock.advance(by)
        return control({ now: clock.now() })
      },
    }
    const page = await open(url, { tokens })
    return { url, server, page, client: clientOf(page) }
  }

  test('bundles the installed package and not its source', () => {
    const folder = local('next/.next/server/chunks')
    const sources = readdirSync(folder, { recursive: true })
      .filter((file) => file.endsWith('.map'))
      .map((file) => JSON.parse(readFileSync(join(folder, file), 'utf8')))
      .flatMap((map) => map.sections?.flatMap((section) => section.map.sources) ?? map.sources)
    expect(sources).toContainEqual(expect.stringMatching(/node_modules\/sanctum-ts\/dist\/next\.js$/))
    expect(sources.filter((source) => /^(\.\.\/)+src\//.test(source))).toEqual([])
  })

  test(`${JOURNEY}, and a server component knows the user`, async () => {
    const { server, page, client } = await start()
    expect((await server.state()).hash).toMatch(/^\$2y\$04\$/)
    async function atEachStop(name) {
      const html = await (await page.reload()).text()
      expect(html).toContain(`<h1>Hello, ${name ?? 'guest'}</h1>`)
    }
    await journey(client, server, { atEachStop })
  })

  test.each(['/', '/api/user'])('shares one instance between its bundles when %s loads first', async (firstPath) => {
    const { url } = await start({ firstPath })
    const headers = { authorization: 'Bearer 1|wrong' }
    const confirm = async (password) =>
      (await fetch(`${url}/api/confirm`, { method: 'POST', body: JSON.stringify({ ...ALICE, password }) })).json()

    expect(await confirm('wrong')).toEqual({ confirmed: false })
    expect(await confirm(ALICE.password)).toEqual({ confirmed: true })
    for (let failures = 0; failures < 5; failures++) await confirm('wrong')
    expect(await confirm(ALICE.password)).toMatchObject({ reason: 'throttled' })
    expect((await fetch(`${url}/api/notes`, { headers })).status).toBe(401)
    expect(await (await fetch(url, { headers })).text()).toContain('<h1>Hello, guest</h1>')
  })

  // bcrypt can fall back on JavaScript. argon2 cannot, so it shows that native code loads from the bundle.
  test(`with a token and an argon2 hash ${JOURNEY}`, async () => {
    const { server, client } = await start({ hash: await argon2(ALICE.password), tokens: true })
    await journey(client, server, { via: 'token' })
  })
})
