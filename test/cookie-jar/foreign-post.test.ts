import { expect, test } from 'vitest'
import { createApp } from '../support/app.ts'

test('on any adapter, a form in the answer to a cross-site post does not replace the session', async () => {
  const { app, guard, browser } = createApp()
  app.post('/paid', async (c) => c.json(await guard.csrfToken(c)))
  const alice = browser()
  await alice.logIn()

  // The browser holds a Lax cookie back from such a post, but takes the cookies of its answer.
  const headers = { origin: 'https://bank.test', 'sec-fetch-site': 'cross-site', cookie: undefined }
  expect(await alice.post('/paid', undefined, headers)).toMatchObject({ json: '', cookies: [] })
  expect((await alice.get('/api/user')).status).toBe(200)
})
