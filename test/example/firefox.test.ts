import { expect, onTestFinished, test } from 'vitest'
import { lacks } from '../support/programs.ts'
import { startExample } from './example.ts'
import { openFirefox } from './firefox.ts'

const title = 'in Firefox, the example logs in, writes, stays logged in and logs out'

test.skipIf(lacks('firefox-esr'))(title, { timeout: 180_000 }, async () => {
  const [example, tab] = await Promise.all([startExample(':memory:'), openFirefox()])
  onTestFinished(example.stop)
  const url = example.url.replace('localhost', '127.0.0.1')
  await tab.goto(url)
  await tab.type('#email', example.email)
  await tab.type('#password', example.password)
  await tab.click('#login-form [type=submit]')
  await tab.type('#token_name', 'deploy')
  await tab.click('#token-form [type=submit]')
  expect(await tab.textOf('#secret-token')).toMatch(/^1\|/)

  await tab.goto(url)
  expect([await tab.textOf('#user-email'), await tab.textOf('#tokens strong')]).toEqual([example.email, 'deploy'])
  await tab.click('#log-out')
  expect(await tab.textOf('#login h1')).toBe('Log in')
  expect(await tab.evaluate("fetch('/api/user').then((answer) => answer.status)")).toBe(401)
})
