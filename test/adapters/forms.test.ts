// Plain HTML forms on every adapter. On plain HTTP a browser sends the page's own Origin, and no Sec-Fetch-Site.
import { setTimeout } from 'node:timers/promises'
import { memoryStore } from 'sanctum-ts'
import { afterAll, beforeAll, describe, expect, test } from 'vitest'
import { createBrowser, createPeople, PASSWORD } from '../support/app.ts'
import { listen, SET_UPS } from './apps.ts'

function multipart(fields) {
  const form = new FormData()
  for (const [name, value] of Object.entries(fields)) form.append(name, value)
  return form
}
const ENCODINGS = { urlencoded: (fields) => new URLSearchParams(fields), multipart }

describe.each(SET_UPS)('%s, %s', (name, _, mounting) => {
  let app
  beforeAll(async () => {
    const { users } = createPeople()
    app = await listen(name, { store: memoryStore(), users, stateful: [], passwords: { cost: 4 } }, mounting)
  })
  afterAll(() => app.server.close().closeAllConnections())

  function openPage() {
    const origin = `http://127.0.0.1:${app.port}`
    const browser = createBrowser(fetch, { base: origin + mounting.prefix, origin })
    const token = async () => (await browser.get('/form')).text
    const submit = (path, body, headers?) => browser.post(path, body, { 'x-xsrf-token': undefined, ...headers })
    const logIn = async (_token) =>
      (await submit('/form', new URLSearchParams({ _token, email: 'alice@example.test', password: PASSWORD }))).json
    return { token, submit, logIn }
  }

  test('a form logs in with the token of its first visit, and with no other', async () => {
    const { token, logIn } = openPage()
    const own = await token()
    expect((await logIn(await openPage().token())).refusal.reason).toBe('csrf_mismatch')
    expect((await logIn(own)).user.name).toBe('Alice')
  })

  describe.each(Object.entries(ENCODINGS))('a guarded form that is %s', (_, encode) => {
    let page
    let _token
    beforeAll(async () => {
      page = openPage()
      await page.logIn(await page.token())
      _token = await page.token()
    })

    test('passes with its _token before or after a long field, and the app reads all of it', async () => {
      const note = `${Array.from({ length: 18_000 }, (_, n) => n).join('')}é`
      for (const fields of [
        { _token, note },
        { note, _token },
      ]) {
        const { status, text } = await page.submit('/note', encode(fields))
        expect([status, text === note]).toEqual([200, true])
      }
    })

    test('passes when its body comes in slow pieces', async () => {
      const whole = new Response(encode({ note: 'milk', _token }))
      const bytes = new Uint8Array(await whole.arrayBuffer())
      async function* pieces() {
        for (const [from, to] of [[0, 1], [1, 9], [9, -20], [-20]]) yield await setTimeout(5, bytes.slice(from, to))
      }
      const headers = { 'content-type': whole.headers.get('content-type') }
      expect((await page.submit('/note', ReadableStream.from(pieces()), headers)).text).toBe('milk')
    })

    test('is refused with no _token, with a wrong one, and from another origin', async () => {
      const answers = [
        await page.submit('/note', encode({ note: 'x' })),
        await page.submit('/note', encode({ note: 'x', _token: 'wrong' })),
        await page.submit('/note', encode({ note: 'x', _token }), { origin: 'http://evil.test' }),
      ]
      expect(answers.map(({ reason }) => reason)).toEqual([
        'csrf_header_missing',
        'csrf_mismatch',
        'origin_not_stateful',
      ])
    })
  })
})
