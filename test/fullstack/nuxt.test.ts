import { join } from 'node:path'
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest'
import { lacks } from '../support/programs.ts'
import { below } from '../support/tier.ts'
import { copyExample, deploy } from './support/apps.ts'
import { useChromium } from './support/browser.ts'
import { startOtherOrigin } from './support/servers.ts'
import {
  askForToken,
  expectForgeriesToFail,
  MALLORY,
  started,
  testForms,
  testSetups,
  testTokens,
} from './support/shared.ts'

describe.skipIf(lacks('chromium', 'openssl'))('the Nuxt example', () => {
  const visit = useChromium()
  let example
  let app

  beforeAll(async () => {
    example = copyExample('nuxt')
    example.extend('server/utils/sanctum.ts')
    const more = "experimental: { asyncContext: true }, routeRules: { '/cached': { swr: 60 } }, compatibilityDate"
    example.edit('nuxt.config.ts', 'compatibilityDate', more)
    await example.build()
    app = await example.start()
  })
  afterAll(() => app?.stop())

  testForms(visit, () => app)
  testTokens(() => app)
  testSetups(visit, (env) => example.start({ env }))

  test('changes nothing for a forged post', async () => {
    const { port } = await started(startOtherOrigin())
    const forms = {
      login: { action: `${app.url}/api/login`, fields: MALLORY },
      logout: { action: `${app.url}/api/logout`, fields: {} },
    }
    const answer = await expectForgeriesToFail(visit, app, app.url, `http://localhost:${port}`, forms)
    expect(answer.status()).toBe(419)
  })

  test('has the session in useFetch on the server, also after a link from another site', async () => {
    const person = await visit(app.url)
    await person.logIn()
    const { port } = await started(startOtherOrigin())
    const { page } = person
    await page.goto(`http://other.test:${port}`)
    await page.setContent(`<a href="${app.url}/">Shop</a>`)
    const [answer] = await Promise.all([page.waitForResponse(`${app.url}/`), page.getByRole('link').click()])
    expect((await answer.request().allHeaders())['sec-fetch-site']).toBe('cross-site')
    expect(await answer.text()).toContain('<h1>Hello, Demo User</h1>')
  })

  test("fills Nitro's cache as a guest, whoever asks first", async () => {
    const person = await visit(app.url)
    await person.logIn()
    expect(await (await person.open('/cached')).text()).toContain('<b>guest</b>')
    expect(await person.page.evaluate(async () => (await fetch('/api/cached')).text())).toBe('guest')
  })

  test('on plain HTTP away from localhost, logs in with a form whose token came from useFetch', async () => {
    const url = `http://shop.test:${app.port}`
    const person = await visit(url, { javaScriptEnabled: false })
    await person.open('/plain')
    await person.page.$eval('[name=_token]', (field) => field.remove())
    expect((await person.press('Enter')).status()).toBe(419)

    await person.open('/plain')
    expect((await person.press('Enter')).status()).toBe(303)
    expect(await person.home()).toBe('Demo User')
  })

  test.skipIf(below('all'))('counts the built-in routes from the base URL', async () => {
    const { url } = await started(example.start({ env: { NUXT_APP_BASE_URL: '/shop/' } }))
    await askForToken(`${url}/shop`)
    const person = await visit(`${url}/shop`)
    await person.logIn()
    expect(await person.home()).toBe('Demo User')
  })

  test('ships the argon2 hasher in its output', async () => {
    const folder = deploy(onTestFinished, join(example.folder, '.output'))
    const { url } = await started(example.start({ command: 'node server/index.mjs', cwd: folder }))
    await askForToken(url, 'argon@example.com')
  })
})
