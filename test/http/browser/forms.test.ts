// Plain HTML forms on plain HTTP, where a browser sends an Origin and no Sec-Fetch-Site.
import { expect, test } from 'vitest'
import { createApp, PASSWORD } from '../../support/app.ts'

const SITE = 'http://shop.test'

async function setUp() {
  const made = createApp({ debug: true })
  const { app, guard } = made
  app.get('/form', async (c) => c.text(await guard.csrfToken(c)))
  app.post('/form', async (c) => c.json(await guard.loginWithPassword(c, await c.req.formData())))
  app.post('/note', guard.auth({ web: true }), async (c) => c.text((await c.req.formData()).get('note')))
  const browser = made.browser({ base: SITE, origin: SITE })
  const submit = (path, fields, headers = {}) =>
    browser.post(path, new URLSearchParams(fields), { 'x-xsrf-token': undefined, accept: 'text/html', ...headers })
  const token = async () => (await browser.get('/form')).text
  const logIn = async (more = {}, headers = {}) =>
    (
      await submit(
        '/form',
        { email: 'alice@example.test', password: PASSWORD, _token: await token(), ...more },
        headers,
      )
    ).json
  return { ...made, browser, submit, token, logIn }
}

test('csrfToken sets the cookies on a first visit alone, and keeps the page out of shared caches', async () => {
  const { browser } = await setUp()
  const [first, second] = [await browser.get('/form'), await browser.get('/form')]
  expect([first.cookies.length, second.cookies.length, second.text]).toEqual([2, 0, first.text])
  expect(second.headers.get('cache-control')).toBe('private')
})

test('a form logs in with its _token, and the app still reads the body of a guarded one', async () => {
  const { logIn, submit, token } = await setUp()
  expect(await logIn()).toMatchObject({ user: { name: 'Alice' }, refusal: null })
  expect((await submit('/note', { note: 'milk', _token: await token() })).text).toBe('milk')
})

test('a form without its _token, or with the one from before the login, changes nothing, and the hint speaks of forms', async () => {
  const { logIn, submit, token } = await setUp()
  const guests = await token()
  await logIn()
  const [missing, stale] = [await submit('/note', { note: 'x' }), await submit('/note', { note: 'x', _token: guests })]
  expect([missing.reason, stale.reason]).toEqual(['csrf_header_missing', 'csrf_mismatch'])
  for (const { json } of [missing, stale]) expect(json.hint).toMatch(/^(?!.*axios).*_token/)
})

test("another origin's form is refused, even with the right _token", async () => {
  const { logIn } = await setUp()
  for (const origin of ['http://evil.test', 'http://shop.test:81', 'null']) {
    expect(await logIn({}, { origin })).toMatchObject({
      user: null,
      refusal: { status: 419, reason: 'origin_not_stateful' },
    })
  }
})

test('a wrong password and a throttled login are values that the page can show', async () => {
  const { logIn } = await setUp()
  for (let n = 0; n < 5; n++) expect((await logIn({ password: 'nope' })).refusal.errors.email).toHaveLength(1)
  expect((await logIn()).refusal).toMatchObject({
    status: 429,
    message: expect.stringContaining('Too many login attempts'),
  })
})

test('optional authentication can learn that a CSRF header is missing', async () => {
  const { app, guard, browser } = createApp()
  app.post('/rpc', async (c) => c.json((await guard.check(c)).refusal?.reason ?? 'in'))
  const spa = browser()
  await spa.logIn()
  const answers = [
    await spa.post('/rpc'),
    await spa.post('/rpc', undefined, { 'x-xsrf-token': undefined }),
    await browser().post('/rpc'),
  ]
  expect(answers.map(({ json }) => json)).toEqual(['in', 'csrf_header_missing', 'no_credentials'])
})

test('the search for _token ends after 4,096 chunks, however little they held', async () => {
  const { logIn, browser, token } = await setUp()
  await logIn()
  const field = `&_token=${await token()}`
  const headers = { 'x-xsrf-token': undefined, 'content-type': 'application/x-www-form-urlencoded' }
  const statusAfter = async (chunks) => {
    const body = ReadableStream.from(['note=', ...'x'.repeat(chunks), field].map((text) => Buffer.from(text)))
    return (await browser.post('/note', body, headers)).status
  }
  expect([await statusAfter(4000), await statusAfter(4100)]).toEqual([200, 419])
})
