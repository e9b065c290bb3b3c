import { currentRequestHost } from 'sanctum-ts'
import { describe, expect, test } from 'vitest'
import { lacks } from '../support/programs.ts'
import { clientOf, useChromium } from './support/browser.ts'
import { ALICE, JOURNEY, journey } from './support/journey.ts'
import { startApi, startPages } from './support/servers.ts'

describe.skipIf(lacks('chromium', 'openssl'))('single-page apps', () => {
  const open = useChromium()

  const layouts = {
    async 'the same origin'(scheme) {
      // Over HTTPS, Sec-Fetch-Site vouches for the page. Over plain HTTP the browser does not send it.
      const api = await startApi({ stateful: scheme === 'https' ? [] : [currentRequestHost()] }, scheme)
      return { api, apiUrl: api.origin('app.example.test'), spa: api.origin('app.example.test') }
    },
    async 'another port'(scheme) {
      const spa = (await startPages(scheme)).origin('localhost')
      const api = await startApi({ stateful: [spa] }, scheme)
      return { api, apiUrl: api.origin('localhost'), spa }
    },
    async 'a sibling subdomain'(scheme) {
      const spa = (await startPages(scheme)).origin('app.example.test')
      const api = await startApi({ stateful: [spa], cookie: { domain: 'example.test' } }, scheme)
      return { api, apiUrl: api.origin('api.example.test'), spa }
    },
  }

  async function start(name, layout, scheme = 'http', settings = {}) {
    const { api, apiUrl, spa } = await layouts[layout](scheme)
    const page = await open(`${spa}/pages/${name}`, { api: apiUrl, ...settings })
    return { api, page, client: clientOf(page) }
  }

  const places = Object.keys(layouts).flatMap((layout) => ['http', 'https'].map((scheme) => [layout, scheme]))

  describe.each(['axios', 'sanctum-client'])('%s', (name) => {
    test.each(places)(`on %s over %s ${JOURNEY}`, async (layout, scheme) => {
      const { api, client } = await start(name, layout, scheme)
      await journey(client, api)
    })

    test(`with a token, on another site, ${JOURNEY}`, async () => {
      const spa = (await startPages()).origin('elsewhere.test')
      const api = await startApi({ cors: { tokenOrigins: [spa] } })
      const page = await open(`${spa}/pages/${name}`, { api: api.origin('api.example.test'), tokens: true })
      await journey(clientOf(page), api, { via: 'token' })
      expect(await page.context().cookies()).toEqual([])
    })
  })

  test.each(places)('script on %s over %s cannot read the session cookie', async (layout, scheme) => {
    const { page, client } = await start('axios', layout, scheme)
    await client.logIn(ALICE)
    expect(await client.user()).toMatchObject({ name: 'Alice' })

    const cookies = await page.context().cookies()
    const session = cookies.find(({ name }) => name.endsWith('sanctum_session'))
    const csrf = cookies.find(({ name }) => name === 'XSRF-TOKEN')
    const isLocked = scheme === 'https' && layout !== 'a sibling subdomain'
    expect(session).toMatchObject({
      name: isLocked ? '__Host-sanctum_session' : 'sanctum_session',
      secure: scheme === 'https',
      sameSite: 'Lax',
    })
    expect(await page.evaluate(() => document.cookie)).toBe(`XSRF-TOKEN=${csrf.value}`)
    expect(csrf.value).not.toContain(session.value)
  })

  test('axios without withXSRFToken is told that the header is missing', async () => {
    const { api, client } = await start('axios', 'another port', 'http', { withXSRFToken: false })
    expect(await client.logIn(ALICE)).toEqual({ refused: 419 })
    expect(await api.state()).toMatchObject({ refusals: ['csrf_header_missing'], logins: 0 })
  })

  test('sanctum-client mends a wrong CSRF cookie, and writes once', async () => {
    const { api, page, client } = await start('sanctum-client', 'another port')
    await client.logIn(ALICE)
    await page.evaluate(() => cookieStore.set('XSRF-TOKEN', 'stale'))
    expect(await client.write('once')).toEqual({ text: 'once' })
    expect(await api.state()).toMatchObject({ refusals: ['csrf_mismatch'], notes: [{ text: 'once' }] })
  })

  describe('react-sanctum', () => {
    test(JOURNEY, async () => {
      const { api, page, client } = await start('react-sanctum', 'another port')
      const atEachStop = async (name) => expect(await page.textContent('h1')).toBe(`Hello, ${name ?? 'guest'}`)
      await journey(client, api, { atEachStop })
    })

    test('remembers a user across a reload a week later', async () => {
      const { api, page, client } = await start('react-sanctum', 'another port')
      await client.logIn({ ...ALICE, remember: true })
      api.advance('8d')
      await page.reload()
      expect(await client.user()).toMatchObject({ name: 'Alice' })
    })
  })
})
