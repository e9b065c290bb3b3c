import { execFile } from 'node:child_process'
import { mkdtempSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { promisify } from 'node:util'
import Database from 'libsql'
import { afterAll, describe, expect, onTestFinished, test } from 'vitest'
import { lacks } from '../support/programs.ts'
import { startExample } from './example.ts'
import { click, createToken, focusOn, heading, useAccountPage } from './page.ts'

const folder = mkdtempSync(join(tmpdir(), 'sanctum-example-'))
afterAll(() => rmSync(folder, { recursive: true }))

/** Runs a line as it is shown. `-v` only makes curl tell what it sent and got. */
async function paste(line, shell = 'sh') {
  const options = { cwd: folder, env: { PATH: process.env.PATH } }
  const { stdout, stderr } = await promisify(execFile)(shell, ['-c', `${line} -sv`], options)
  const [, userAgent, status] = /^> User-Agent: (.*)\r$[\s\S]*^< HTTP\/1.1 (\d+)/m.exec(stderr)
  return { status: Number(status), userAgent, body: JSON.parse(stdout) }
}

describe.skipIf(lacks('chromium', 'curl', 'bash'))('the account page', () => {
  const { example, open, logIn, sql } = useAccountPage()

  test.each(['localhost', '127.0.0.1'])('on %s, a new token works in curl until it is revoked', async (host) => {
    const url = example.url.replace('localhost', host)
    const page = await logIn(await open({ url, permissions: ['clipboard-read', 'clipboard-write'] }))
    await page.getByText('No tokens yet').waitFor()
    const { token, curl } = await createToken(page, 'deploy')
    expect(await page.textContent('#tokens')).toContain('Never used')
    for (const [button, text] of [
      ['Copy token', token],
      ['Copy curl command', curl],
    ]) {
      await click(page, button)
      await expect.poll(() => page.evaluate(() => navigator.clipboard.readText())).toBe(text)
    }
    expect(await paste(curl)).toMatchObject({ status: 200, body: { email: example.email } })

    await page.reload()
    await page.getByText('Last used just now').waitFor()
    expect(await page.content()).not.toContain(token)

    await click(page, 'Revoke deploy')
    await click(page, 'Revoke token')
    await page.getByText('No tokens yet').waitFor()
    expect(await paste(curl)).toMatchObject({ status: 401, body: { reason: 'token_invalid' } })
  })

  test('a token has the chosen abilities and expiry', async () => {
    const page = await logIn(await open())
    await page.getByRole('checkbox', { name: 'check-status' }).uncheck()
    await page.getByRole('checkbox', { name: 'view-orders' }).check()
    await page.getByLabel('Expires').selectOption('In 7 days')
    const headers = { authorization: `Bearer ${(await createToken(page, 'reader')).token}` }
    const status = async (path, method = 'GET') => (await fetch(example.url + path, { method, headers })).status
    expect(await status('/api/orders')).toBe(200)
    expect(await status('/api/orders', 'POST')).toBe(403)
    expect(await status('/api/status')).toBe(403)
    expect(await page.textContent('#tokens')).toContain('Expires in 7 days')

    await page.getByRole('checkbox', { name: 'check-status' }).uncheck()
    await page.getByLabel('Expires').selectOption('Never')
    await createToken(page, 'powerless')
    expect(await page.textContent('#tokens li')).toContain('No abilities · Never used · Never expires')
  })

  test('a token is edited, disabled and enabled again, and keeps its secret', async () => {
    const page = await logIn(await open())
    const headers = { authorization: `Bearer ${(await createToken(page, 'deploy')).token}` }
    const status = async () => (await fetch(`${example.url}/api/orders`, { headers })).status
    expect(await status()).toBe(403)

    await click(page, 'Edit deploy')
    const dialog = page.getByRole('dialog')
    await dialog.getByLabel('Name', { exact: true }).fill(' ')
    await click(dialog, 'Save')
    await dialog.getByText('name field is required').waitFor()
    await dialog.getByLabel('Name', { exact: true }).fill('reports')
    await dialog.getByLabel('view-orders').check()
    await click(dialog, 'Save')
    await page.getByText('Token saved.').waitFor()
    expect(await status()).toBe(200)

    await click(page, 'Disable reports')
    await page.locator('#tokens').getByText('Disabled').waitFor()
    expect(await status()).toBe(401)
    await click(page, 'Enable reports')
    await page.getByText('Token enabled.').waitFor()
    expect(await status()).toBe(200)
  })

  test('a login that is no longer fresh must confirm its password before it creates a token', async () => {
    const page = await logIn(await open())
    sql('update sanctum_sessions set created_at = created_at - 11 * 60000')
    const dialog = page.getByRole('dialog')
    await page.getByRole('textbox', { name: 'Name' }).fill('late')
    await click(page, 'Create token')
    await click(dialog, 'Cancel')
    await page.locator('#token-form [type=submit]:not([aria-disabled])').waitFor()
    expect(await page.locator('#tokens li').count()).toBe(0)

    await click(page, 'Create token')
    for (const password of ['wrong', example.password]) {
      await dialog.getByLabel('Password').fill(password)
      await click(dialog, 'Confirm')
      if (password === 'wrong') await dialog.getByText('password was incorrect').waitFor()
    }
    await page.getByRole('button', { name: 'Revoke late', exact: true }).waitFor()
    expect(await page.inputValue('#fresh-password')).toBe('')
  })

  test('a name stays text, in the page and in the shell', async () => {
    const page = await logIn(await open())
    const names = ['<img src=x onerror=alert(1)>', `Zoë's 📦 "box" $(echo a) \`echo b\` $HOME \\'; echo c #`]
    for (const name of names) {
      const { curl } = await createToken(page, name)
      for (const shell of ['sh', 'bash'])
        expect(await paste(curl, shell)).toMatchObject({ status: 200, userAgent: name })
      expect(await page.textContent('#secret-name')).toBe(name)
      expect(await page.textContent('#tokens strong')).toBe(name)
      await click(page, `Revoke ${name}`)
      expect(await page.textContent('dialog h2')).toContain(name)
      expect(await page.locator(':is(main, dialog) img').count()).toBe(0)
      await click(page, 'Cancel')
    }
  })

  test('the keyboard alone logs in, creates a token and revokes it', async () => {
    const page = await open()
    const press = async (...keys) => {
      for (const key of keys) await page.keyboard.press(key)
    }
    await page.keyboard.type(example.email)
    await press('Enter')
    await focusOn(page, '#password[aria-invalid=true]')
    await page.keyboard.type(example.password)
    await press('Enter')
    await focusOn(page, '#account h1')

    await press('Tab')
    await page.keyboard.type('typed')
    await press('Enter')
    await focusOn(page, '#secret-title')
    await page.locator('#tokens li').waitFor()
    await press('Tab', 'Enter')
    await focusOn(page, '#tokens-title')
    expect(await page.textContent('#secret-token')).toBe('')

    await press('Tab', 'Tab', 'Tab', 'Enter', 'Escape')
    await focusOn(page, '#tokens button')
    await press('Enter', 'Tab', 'Enter')
    await page.getByRole('status').getByText('Token revoked.').waitFor()
    await focusOn(page, '#tokens-title')
  })

  test('nothing scrolls sideways on a phone, even with the longest name', async () => {
    const page = await open({ viewport: { width: 320, height: 640 } })
    const width = () => page.evaluate(() => document.documentElement.scrollWidth)
    expect(await width()).toBe(320)
    await createToken(await logIn(page), 'W'.repeat(255))
    expect(await width()).toBe(320)
    await page.click('#tokens .danger')
    expect(await page.$eval('dialog', (dialog) => dialog.scrollWidth - dialog.clientWidth)).toBe(0)
  })

  test('script cannot read the session cookie, and the policy allows no inline script', async () => {
    const page = await logIn(await open())
    const session = (await page.context().cookies()).find(({ name }) => name === 'sanctum_session')
    const readable = await page.evaluate(() => document.cookie)
    expect(readable).toContain('XSRF-TOKEN=')
    expect(readable).not.toContain(session.value)
    expect((await fetch(example.url)).headers.get('content-security-policy')).toMatch(
      /^default-src 'self';(?!.*unsafe)/,
    )
  })

  test('a device that was logged out from elsewhere is asked to log in again, and keeps no secret', async () => {
    const phone = await logIn(await open({ userAgent: 'Mozilla/5.0 (iPhone) Safari/604.1' }))
    const { token } = await createToken(phone, 'left open')
    const desk = await logIn(await open())
    expect(await desk.locator('#devices li').allTextContents()).toEqual([
      expect.stringContaining('This device'),
      expect.stringContaining('Safari on iOS'),
    ])
    await click(desk, 'Log out elsewhere')
    await click(desk.getByRole('dialog'), 'Log out')
    await desk.getByText('Safari on iOS').waitFor({ state: 'detached' })

    await phone.evaluate(() => window.dispatchEvent(new Event('focus')))
    await phone.getByText('Your session has ended').waitFor()
    expect(await phone.content()).not.toContain(token)
    await logIn(phone)
    await click(phone, 'Log out')
    await heading(phone, 'Log in').waitFor()
    await phone.reload()
    await heading(phone, 'Log in').waitFor()
  })

  test('a lost connection is explained, and can be retried', async () => {
    const page = await logIn(await open())
    await page.route('**/api/**', (route) => route.abort())
    await click(page, 'Create token')
    await page.getByRole('alert').getByText('cannot be reached').first().waitFor()
    await page.reload()
    await heading(page, 'Something went wrong').waitFor()
    await page.unrouteAll()
    await click(page, 'Try again')
    await heading(page, 'Account settings').waitFor()
  })
})

test('the example writes the last use when it is stopped, and keeps its data for the next start', async () => {
  const database = join(folder, 'restart.sqlite')
  const first = await startExample(database)
  onTestFinished(first.stop)
  const body = new URLSearchParams({ email: first.email, password: first.password, device_name: 'phone' })
  const token = await (await fetch(`${first.url}/api/sanctum/token`, { method: 'POST', body })).text()
  const callApi = async ({ url }) =>
    (await fetch(`${url}/api/status`, { headers: { authorization: `Bearer ${token}` } })).status
  expect(await callApi(first)).toBe(200)
  expect(await first.stop()).toBe(0)

  const db = new Database(database)
  expect(db.prepare('select last_used_at from personal_access_tokens').get().last_used_at).toMatch(/^\d{4}-/)
  db.close()
  const second = await startExample(database)
  onTestFinished(second.stop)
  expect(await callApi(second)).toBe(200)
})
