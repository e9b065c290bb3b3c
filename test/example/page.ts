// The example's page in Chromium, for the tests of one `describe`.
import { mkdtempSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import Database from 'libsql'
import { afterAll, beforeAll, beforeEach, expect, onTestFinished } from 'vitest'
import { launchChromium } from '../support/chromium.ts'
import { startExample } from './example.ts'

export const heading = (page, name) => page.getByRole('heading', { name, exact: true })
export const button = (scope, name) => scope.getByRole('button', { name, exact: true })
export const click = (scope, name) => button(scope, name).click()
export const focusOn = (page, selector) => page.locator(`${selector}:focus`).waitFor()

export async function createToken(page, name) {
  await page.getByRole('textbox', { name: 'Name' }).fill(name)
  await click(page, 'Create token')
  await button(page, `Revoke ${name}`).waitFor()
  return { token: await page.textContent('#secret-token'), curl: await page.textContent('#secret-curl') }
}

export function useAccountPage() {
  const example = {}
  let folder
  let browser
  beforeAll(async () => {
    folder = mkdtempSync(join(tmpdir(), 'sanctum-example-'))
    Object.assign(example, await startExample(join(folder, 'page.sqlite')))
    browser = await launchChromium()
  })
  afterAll(async () => {
    await Promise.all([browser?.close(), example.stop?.()])
    rmSync(folder, { recursive: true })
  })
  beforeEach(() => {
    for (const table of ['personal_access_tokens', 'sanctum_sessions']) sql(`delete from ${table}`)
  })

  function sql(text) {
    const db = new Database(join(folder, 'page.sqlite'), { timeout: 5000 })
    const result = text.startsWith('select') ? db.prepare(text).all() : db.exec(text)
    db.close()
    return result
  }

  /** The test fails on any script error, alert or breach of the content security policy. */
  async function open({ url = example.url, ...options } = {}) {
    const context = await browser.newContext(options)
    const faults = []
    context.on('weberror', (error) => faults.push(error.error().message))
    context.on('dialog', (dialog) => faults.push(dialog.message()) && dialog.dismiss())
    context.on('console', (line) => /Content.Security.Policy/i.test(line.text()) && faults.push(line.text()))
    onTestFinished(async () => {
      await context.close()
      expect(faults).toEqual([])
    })
    const page = await context.newPage()
    await page.goto(url)
    await heading(page, 'Log in').waitFor()
    return page
  }

  async function logIn(page, email = example.email) {
    await page.locator('#login').getByLabel('E-mail').fill(email)
    await page.locator('#login').getByLabel('Password').fill(example.password)
    await click(page, 'Log in')
    await heading(page, 'Account settings').waitFor()
    return page
  }

  return { example, open, logIn, sql }
}
