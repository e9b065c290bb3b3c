// The account page with a stale list, a hasty finger, a second tab and a slow server.
import { describe, expect, test } from 'vitest'
import { lacks } from '../support/programs.ts'
import { button, click, createToken, focusOn, useAccountPage } from './page.ts'

const PHONE = { viewport: { width: 320, height: 640 }, hasTouch: true, isMobile: true }
const OTHER = 'other@example.com'

describe.skipIf(lacks('chromium'))('the account page', () => {
  const { example, open, logIn, sql } = useAccountPage()
  const stored = (columns) => sql(`select ${columns} from personal_access_tokens order by id`)
  const setAbilities = (...names) => sql(`update personal_access_tokens set abilities = '${JSON.stringify(names)}'`)
  const settled = (page) => page.getByRole('progressbar').waitFor({ state: 'hidden' })
  const otherUser = () =>
    sql(`insert or ignore into users select 2, 'Other', '${OTHER}', password from users where id = 1`)

  async function withToken(options) {
    const page = await logIn(await open(options))
    const { token } = await createToken(page, 'one')
    await settled(page)
    return { page, token, dialog: page.getByRole('dialog') }
  }

  async function refresh(page) {
    await page.evaluate(() => window.dispatchEvent(new Event('focus')))
    await settled(page)
  }

  async function rename(page, from, to) {
    await click(page, `Edit ${from}`)
    await page.fill('#edit-name', to)
    await click(page, 'Save')
  }

  /** Keeps the next request of this method to the token routes waiting. */
  async function hold(page, method) {
    let arrive
    const arrived = new Promise((resolve) => (arrive = resolve))
    await page.route('**/api/tokens{,/*}', (route) => {
      if (!arrive || route.request().method() !== method) return route.fallback()
      arrive(route)
      arrive = undefined
    })
    return () => arrived
  }

  test('an edit changes only what was changed in the dialog', async () => {
    const { page, dialog } = await withToken()
    const abilities = () => settled(page).then(() => JSON.parse(stored('abilities')[0].abilities))
    setAbilities('*')
    await refresh(page)
    await rename(page, 'one', 'two')
    expect(await abilities()).toEqual(['*'])

    // The page still shows all abilities.
    setAbilities('view-orders', 'check-status')
    await rename(page, 'two', 'three')
    expect(await abilities()).toEqual(['view-orders', 'check-status'])

    sql(`update personal_access_tokens set abilities = '["check-status"]', name = 'elsewhere'`)
    await click(page, 'Edit three')
    await dialog.getByLabel('place-orders').check()
    await click(dialog, 'Save')
    expect(await abilities()).toEqual(['check-status', 'place-orders'])
    expect(stored('name')).toEqual([{ name: 'elsewhere' }])
  })

  test('the second half of a double click does not enable a token again', async () => {
    const { page } = await withToken()
    await click(page, 'Disable one')
    await button(page, 'Enable one').hover()
    await settled(page)
    const methods = []
    page.on('request', (request) => methods.push(request.method()))
    await page.mouse.down({ clickCount: 2 })
    await page.mouse.up({ clickCount: 2 })
    await refresh(page)
    await expect.poll(() => methods).toContain('GET')
    expect(methods).not.toContain('PATCH')
    expect(await page.textContent('#tokens .badge')).toBe('Disabled')
  })

  test('the second half of a double tap neither confirms Revoke nor dismisses the secret', async () => {
    const { page, token } = await withToken(PHONE)
    const touch = await page.context().newCDPSession(page)
    let timestamp = Date.now() / 1000
    /** Times are given, so that a slow machine makes the same taps. */
    async function tap(name, secondsLater) {
      timestamp += secondsLater
      await button(page, name).scrollIntoViewIfNeeded()
      const { x, y } = await button(page, name).boundingBox()
      const touchPoints = [{ x: x + 10, y: y + 10 }]
      await touch.send('Input.dispatchTouchEvent', { type: 'touchStart', touchPoints, timestamp })
      await touch.send('Input.dispatchTouchEvent', { type: 'touchEnd', touchPoints: [], timestamp: timestamp + 0.02 })
    }
    // Whether two buttons come to lie in one place depends on the screen. Here they do.
    await page.evaluate(() => {
      for (const each of document.querySelectorAll('#tokens .danger, #confirm-yes'))
        each.style.cssText = 'position: fixed; top: 100px; left: 100px'
    })
    await tap('Revoke one', 0)
    // Too late for Chromium to count it as a double tap by itself.
    await tap('Revoke token', 0.45)
    await settled(page)
    expect([await page.isVisible('#confirm'), stored('name').length]).toEqual([true, 1])
    await tap('Revoke token', 2)
    await page.getByText('No tokens yet').waitFor()

    await page.evaluate(() => {
      for (const each of document.querySelectorAll('#token-form [type=submit], #secret-done'))
        each.style.cssText = 'position: fixed; top: 100px; left: 100px; width: 100px; margin: 0'
    })
    await page.fill('#token_name', 'two')
    await tap('Create token', 2)
    await tap('Done', 0.2)
    await settled(page)
    expect(await page.textContent('#secret-token')).toMatch(/^\d+\|/)
    expect(await page.content()).not.toContain(token)
  })

  test("another user's login in a second tab takes the name and the secret off the first", async () => {
    otherUser()
    const { page, token } = await withToken()
    const second = await page.context().newPage()
    await page.context().clearCookies()
    await second.goto(example.url)
    await logIn(second, OTHER)
    await page.getByText('Someone else has logged in').waitFor()
    expect(await page.textContent('#user-email')).toBe(OTHER)
    expect(await page.content()).not.toContain(token)
  })

  test('a page that was not told of such a login does not act as the new user', async () => {
    otherUser()
    const page = await logIn(await open())
    await page.request.post(`${example.url}/login`, {
      data: { email: OTHER, password: example.password },
      headers: { 'sec-fetch-site': 'same-origin' },
    })
    await page.fill('#token_name', 'mine')
    await click(page, 'Create token')
    await page.getByText('Someone else has logged in').waitFor()
    expect(stored('name')).toEqual([])
  })

  test('a slow edit shows that it is under way, and leaves the next edit alone', async () => {
    const { page, dialog } = await withToken()
    await createToken(page, 'two')
    const held = await hold(page, 'PATCH')
    await rename(page, 'one', 'first')
    const slow = await held()
    expect([await page.isVisible('#progress'), await page.isEditable('#edit-name')]).toEqual([true, false])
    await click(dialog, 'Cancel')
    expect(await button(page, 'Edit one').isDisabled()).toBe(true)

    await click(page, 'Edit two')
    await page.fill('#edit-name', 'second')
    await slow.continue()
    await settled(page)
    await click(dialog, 'Save')
    await settled(page)
    expect(stored('name')).toEqual([{ name: 'first' }, { name: 'second' }])
  })

  test('a list that is slow to reload holds up no edit, and one that fails to does not deny the change', async () => {
    const { page } = await withToken()
    const held = await hold(page, 'GET')
    await rename(page, 'one', 'two')
    const reload = await held()
    await rename(page, 'two', 'three')
    await button(page, 'Edit three').waitFor()
    await reload.abort()
    await page.getByText('Your change was made, but the list may be out of date').waitFor()
    expect(stored('name')).toEqual([{ name: 'three' }])
  })

  test('an expired token cannot be enabled', async () => {
    const { page } = await withToken()
    await click(page, 'Disable one')
    await settled(page)
    sql("update personal_access_tokens set expires_at = '2020-01-01 00:00:00'")
    await refresh(page)
    expect(await page.locator('#tokens button:visible').allTextContents()).toEqual(['Edit', 'Revoke'])
  })

  test('on a phone, a wrong password marks no field, and the right one shows who is logged in', async () => {
    const page = await open(PHONE)
    await page.fill('#email', example.email)
    await page.fill('#password', 'wrong')
    await click(page, 'Log in')
    await page.locator('#login .form-error').getByText('do not match').waitFor()
    await focusOn(page, '#password')
    expect(await page.locator('[aria-invalid=true]').count()).toBe(0)

    const who = (await logIn(page)).locator('#user-email')
    expect([await who.isVisible(), await who.textContent()]).toEqual([true, example.email])
    expect(await who.evaluate((text) => text.scrollWidth - text.clientWidth)).toBe(0)
  })
})
