import { afterAll, beforeAll, describe, expect, test } from 'vitest'
import { freePort, lacks } from '../support/programs.ts'
import { below } from '../support/tier.ts'
import { copyExample } from './support/apps.ts'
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

describe.skipIf(lacks('chromium', 'openssl'))('the SvelteKit example', () => {
  const visit = useChromium()

  describe('as it is', () => {
    let app
    beforeAll(async () => {
      const example = copyExample('sveltekit')
      const port = await freePort()
      await example.build({ ORIGIN: `http://localhost:${port}` })
      app = await example.start({ port })
    })
    afterAll(() => app?.stop())

    describe('with JavaScript', () => testForms(visit, () => app))
    describe('without JavaScript', () =>
      testForms(visit, () => app, { javaScriptEnabled: false, throttled: 'no-script@example.com' }))
    testTokens(() => app)

    test('checks an argon2 hash', () => askForToken(app.url, 'argon@example.com'))

    test('changes nothing for a forged post', async () => {
      const { port } = await started(startOtherOrigin())
      await expectForgeriesToFail(visit, app, app.url, `http://localhost:${port}`, await copyForms(visit, app.url))
    })
  })

  describe.skipIf(below('all'))("with more pages, bundled with us, and without SvelteKit's own origin check", () => {
    let example
    let app
    let proxy
    const start = (env = {}) =>
      example.start({ env: { PROTOCOL_HEADER: 'x-forwarded-proto', HOST_HEADER: 'x-forwarded-host', ...env } })
    const at = (host) => `http://${host}:${proxy.port}`

    beforeAll(async () => {
      example = copyExample('sveltekit', 'sveltekit-extended')
      example.extend('src/lib/server/sanctum.ts')
      const options = "csrf: { trustedOrigins: ['*'] }, experimental: { remoteFunctions: true }, adapter:"
      example.edit('vite.config.js', 'adapter:', options)
      // The adapter bundles all that is not among `dependencies`.
      example.edit('package.json', ',\n    "sanctum-ts": "file:../.."', '')
      await example.build()
      app = await start()
      proxy = await startProxy(app.port, 'http')
    })
    afterAll(() => Promise.all([app?.stop(), proxy?.stop()]))

    testSetups(visit, start)

    test('has typed locals', async () => {
      expect((await example.run('tsc --noEmit --checkJs false --listFiles')).stdout).toContain(
        'routes/enter/+page.server.ts',
      )
    })

    test('checks an argon2 hash', () => askForToken(at('localhost'), 'argon@example.com'))

    test("serves a prerendered page as a guest's", async () => {
      const person = await visit(at('localhost'))
      await person.logIn()
      expect(await (await person.open('/static')).text()).toContain('<b>guest</b>')
    })

    // Away from localhost, a browser sends no Sec-Fetch-Site over plain HTTP.
    describe.each(['localhost', 'shop.test'])('at %s', (host) => {
      test('changes nothing for a forged post, and shows why', async () => {
        const { port } = await started(startOtherOrigin())
        const forms = await copyForms(visit, at(host))
        const answer = await expectForgeriesToFail(visit, app, at(host), `http://${host}:${port}`, forms)
        expect(answer.status()).toBe(419)
        expect(await answer.text()).toContain('<p role="alert">CSRF token mismatch.</p>')
      })

      test.each([true, false])('logs in and out, with JavaScript: %s', async (javaScriptEnabled) => {
        const person = await visit(at(host), { javaScriptEnabled })
        await person.logIn()
        await person.logOut()
        expect(await person.home()).toBe('/login')
      })

      test('logs in from an action that has read its form, and then has the user in locals', async () => {
        const person = await visit(at(host))
        await person.open('/enter')
        expect((await person.press('Enter')).headers().location).toBe('/?as=Demo User')
      })

      test("has the session in a load function's fetch, and in a remote function", async () => {
        const person = await visit(at(host))
        expect(await (await person.open('/orders')).text()).toContain('<b>guest</b>')
        await person.logIn()
        const answer = await person.open('/orders')
        expect(await answer.text()).toContain('<b>Demo User</b>')
        expect(answer.headers()['cache-control']).toMatch(/private|no-store/)

        await person.open('/remote')
        await person.press('Save')
        expect(await person.alert()).toBe('Saved for Demo User')
      })
    })
  })
})
