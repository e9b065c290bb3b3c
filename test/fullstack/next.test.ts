import { readFileSync } from 'node:fs'
import { join, relative } from 'node:path'
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest'
import { lacks } from '../support/programs.ts'
import { below } from '../support/tier.ts'
import { copyExample, deploy, ROOT } from './support/apps.ts'
import { useChromium } from './support/browser.ts'
import { startOtherOrigin, startProxy } from './support/servers.ts'
import {
  askForToken,
  copyForms,
  expectForgeriesToFail,
  started,
  testForms,
  testSetups,
  testTokens,
} from './support/shared.ts'

describe.skipIf(lacks('chromium', 'openssl'))('the Next.js example', () => {
  const visit = useChromium()
  let example
  let app
  let other
  const start = (env = {}) => example.start({ env, command: `${example.scripts.start} --hostname 127.0.0.1` })

  beforeAll(async () => {
    other = await startOtherOrigin()
    example = copyExample('next')
    example.extend('sanctum.config.ts')
    example.edit('proxy.ts', 'export const proxy = guard.proxy()', "export { proxy } from './members'")
    await example.build({ STANDALONE: '1', LET_THROUGH: `localhost:${other.port}` })
    app = await start({ SETUP: 'counted', LET_THROUGH: `localhost:${other.port}` })
  })
  afterAll(() => Promise.all([app?.stop(), other?.stop()]))

  async function loggedIn(url = app.url, options = {}) {
    const person = await visit(url, options)
    await person.logIn()
    return person
  }

  testForms(visit, () => app)
  testTokens(() => app)
  testSetups(visit, start)

  test('changes nothing for an action that Next.js refuses as forged', async () => {
    const { port } = await started(startOtherOrigin())
    await expectForgeriesToFail(visit, app, app.url, `http://localhost:${port}`, await copyForms(visit, app.url))
  })

  test('changes nothing for a forged action that Next.js lets through, and shows why', async () => {
    const forms = await copyForms(visit, app.url)
    const answer = await expectForgeriesToFail(visit, app, app.url, `http://localhost:${other.port}`, forms)
    expect(answer.status()).toBe(200)
    expect(await answer.text()).toContain('<p role="alert">CSRF token mismatch.</p>')
  })

  test('looks the user up once for a render, however many components ask', async () => {
    const { context } = await loggedIn()
    const before = app.logged('look-ups').length
    const html = await (await context.request.get(`${app.url}/notes`)).text()
    expect(html.match(/(<b>|<title>|<main title=")Demo User/g)).toHaveLength(4)
    expect(app.logged('look-ups')).toHaveLength(before + 1)
  })

  test('guards a write in a Server Action', async () => {
    const before = app.logged('notes').length
    const guest = await visit(app.url, { javaScriptEnabled: false })
    await guest.open('/notes')
    const form = await guest.form()
    await guest.press('Save')
    expect(await guest.alert()).toBe('Unauthenticated.')

    const person = await loggedIn()
    expect(await (await person.forge(`http://localhost:${other.port}`, form)).text()).toContain('CSRF token mismatch.')
    await person.open('/notes')
    await person.press('Save')
    expect(await person.alert()).toBe('Saved.')
    expect(app.logged('notes').slice(before)).toEqual(['Demo User: a note'])
  })

  test('guards a route handler, which still gets its params and its body', async () => {
    const before = app.logged('notes').length
    const person = await loggedIn()
    const form = { action: `${app.url}/api/notes/tea`, fields: { text: 'green' } }
    expect((await person.forge(`http://localhost:${other.port}`, form)).status()).toBe(401)
    expect((await person.forge(app.url, form)).status()).toBe(201)
    expect(app.logged('notes').slice(before)).toEqual(['Demo User: tea, green'])
  })

  test('guards a prerendered page in the proxy, and keeps it from shared caches', async () => {
    const guest = await visit(app.url)
    expect((await guest.page.goto(`${app.url}/members`)).url()).toBe(`${app.url}/login`)
    const answer = await (await loggedIn()).page.goto(`${app.url}/members`)
    expect(await answer.text()).toContain('For members')
    expect(answer.headers()['cache-control']).toBe('private, no-store')
  })

  test("renders a static page anew as a guest's, whoever asks", async () => {
    const { context } = await loggedIn()
    const textOf = (html) => /<p>(.*?)<\/p>/.exec(html)[1]
    const built = textOf(readFileSync(join(example.folder, '.next/server/app/static.html'), 'utf8'))
    const now = async () => textOf(await (await context.request.get(`${app.url}/static`)).text())
    await expect.poll(now).not.toBe(built)
    expect(await now()).toMatch(/^guest at/)
  })

  test('says that a render cannot set a cookie', async () => {
    expect(await (await fetch(`${app.url}/too-late`)).text()).toContain('does not allow during a render')
  })

  describe('on plain HTTP away from localhost', () => {
    test.each([true, false])('logs in, writes and logs out, with JavaScript: %s', async (javaScriptEnabled) => {
      const person = await loggedIn(`http://shop.test:${app.port}`, { javaScriptEnabled })
      await person.open('/notes')
      const answer = await person.press('Save')
      expect(await answer.request().allHeaders()).not.toHaveProperty('sec-fetch-site')
      expect(await person.alert()).toBe('Saved.')
      await person.logOut()
      expect(await person.home()).toBe('/login')
    })

    test('logs in through a route handler that has read its form, and redirect() keeps the cookie', async () => {
      const url = `http://shop.test:${app.port}`
      const person = await visit(url)
      const _token = await (await person.page.goto(`${url}/api/enter`)).text()
      const form = { action: `${url}/api/enter`, fields: { email: 'demo@example.com', password: 'password' } }
      expect((await person.forge(`${url}/login`, form)).status()).toBe(419)
      expect((await person.forge(`${url}/login`, { ...form, fields: { ...form.fields, _token } })).status()).toBe(303)
      expect(await person.home()).toBe('Demo User')
    })

    test('logs in behind a proxy', async () => {
      const { port } = await started(startProxy(app.port, 'http'))
      expect(await (await loggedIn(`http://shop.test:${port}`)).home()).toBe('Demo User')
    })
  })

  // The base path is fixed by a build, and the development server saves a second one.
  test.skipIf(below('all'))('counts the built-in routes from the base path', async () => {
    const command = `${example.scripts.dev} --hostname 127.0.0.1`
    const { url } = await started(example.start({ command, env: { BASE_PATH: '/shop' } }))
    await askForToken(`${url}/shop`)
  })

  test('ships the argon2 hasher in a standalone build', async () => {
    const folder = deploy(onTestFinished, join(example.folder, '.next/standalone'))
    const server = join(folder, relative(ROOT, example.folder), 'server.js')
    const { url } = await started(example.start({ command: `node ${server}`, cwd: folder }))
    await askForToken(url, 'argon@example.com')
  })
})
