import { describe, expect, test } from 'vitest'
import { lacks } from '../support/programs.ts'
import { clientOf, useChromium } from './support/browser.ts'
import { ALICE } from './support/journey.ts'
import { startApi, startPages } from './support/servers.ts'

const FORMS = ['form', 'formWithoutReferrer', 'sandboxedForm']
const FETCHES = ['simpleFetch', 'opaqueFetch']

// `sendsCookie` says which requests the browser adds the session cookie to. For those, the server is the only defence.
const CASES = [
  { place: 'a sibling subdomain', host: 'blog.example.test', scheme: 'http' },
  { place: 'a sibling subdomain', host: 'blog.example.test', scheme: 'https' },
  { place: "another port of the app's host", host: 'app.example.test', scheme: 'http' },
  { place: "another port of the app's host", host: 'app.example.test', scheme: 'https' },
  { place: 'another site', host: 'elsewhere.test', scheme: 'http', sendsCookie: [] },
  { place: 'another site', host: 'elsewhere.test', scheme: 'https', sendsCookie: [] },
  {
    place: 'another site, with SameSite=None',
    host: 'elsewhere.test',
    scheme: 'https',
    sameSite: 'none',
    sendsCookie: FORMS,
  },
]

describe.skipIf(lacks('chromium', 'openssl'))('a page on an unlisted origin', () => {
  const open = useChromium()

  /** Alice is logged in and has a note. The other page is open in a second tab. */
  async function start({ host, scheme, sameSite = 'lax' }, isListed = false) {
    const spa = (await startPages(scheme)).origin('app.example.test')
    const other = (await startPages(scheme)).origin(host)
    const stateful = isListed ? [spa, other] : [spa]
    const api = await startApi({ stateful, cookie: { domain: 'example.test', sameSite } }, scheme)
    const page = await open(`${spa}/pages/axios`, { api: api.origin('api.example.test') })
    const alice = clientOf(page)
    await alice.logIn(ALICE)
    await alice.write('private')
    const { value: session } = (await page.context().cookies()).find(({ name }) => name === 'sanctum_session')
    const tab = await page.context().newPage()
    await tab.goto(`${other}/pages/forger`)

    /** Gives what the page saw, and the requests that reached the server. */
    async function attempt(how, path) {
      const before = api.requests.length
      const arrived = () => api.requests.slice(before).filter((request) => request.path === path)
      const seen = await clientOf(tab)[how](path)
      await expect.poll(arrived, { message: `${how} ${path}` }).not.toEqual([])
      const requests = arrived().map(({ method, status, headers }) => ({
        method,
        status,
        hasCookie: headers.cookie?.includes(session) ?? false,
      }))
      return { seen: seen ?? null, requests }
    }
    return { api, alice, tab, session, attempt }
  }

  test.each(CASES)('on $place over $scheme can neither write nor read', async (setting) => {
    const { sendsCookie = ['form', 'formWithoutReferrer', ...FETCHES, 'read'] } = setting
    const { api, alice, tab, session, attempt } = await start(setting)
    const arrival = (how, more) => ({ ...more, hasCookie: sendsCookie.includes(how) || expect.any(Boolean) })

    // A web route takes the cookie from any origin, so there the CSRF check stands alone.
    for (const path of ['/api/notes', '/web/notes', '/logout']) {
      for (const how of [...FORMS, ...FETCHES]) {
        const { seen, requests } = await attempt(how, path)
        const status = path !== '/api/notes' && requests[0].hasCookie ? 419 : 401
        expect({ seen, requests }, `${how} ${path}`).toEqual({
          seen: null,
          requests: [arrival(how, { method: 'POST', status })],
        })
      }
      const { seen, requests } = await attempt('fetchWithToken', path)
      expect([seen, requests.map(({ method }) => method)], `preflight of ${path}`).toEqual([null, ['OPTIONS']])
    }

    for (const path of ['/api/notes', '/api/user', '/web/notes']) {
      const { seen, requests } = await attempt('read', path)
      const status = path === '/web/notes' && requests[0].hasCookie ? 200 : 401
      expect({ seen, requests }, path).toEqual({ seen: null, requests: [arrival('read', { method: 'GET', status })] })
    }

    expect(await tab.evaluate(() => document.cookie)).not.toContain(session)
    expect(await api.state()).toMatchObject({ notes: [{ text: 'private' }], logins: 1 })
    expect(await alice.read()).toEqual(['private'])
  })

  test.each(CASES.slice(0, 2))('on $place over $scheme can do both once it is listed', async (setting) => {
    const { alice, attempt } = await start(setting, true)
    expect((await attempt('read', '/api/notes')).seen).toBe('["private"]')
    expect((await attempt('fetchWithToken', '/api/notes')).seen).toBe('{"text":"forged"}')
    expect(await alice.read()).toEqual(['private', 'forged'])
  })
})
