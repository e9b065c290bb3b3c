// Sign-up, a forgotten password, a change of password and two-factor login, at phone width.
import { TOTP } from 'otpauth'
import { renderSVG } from 'uqr'
import { describe, expect, test } from 'vitest'
import { lacks } from '../support/programs.ts'
import { below } from '../support/tier.ts'
import { button, click, createToken, focusOn, heading, useAccountPage } from './page.ts'

const PHONE = { viewport: { width: 360, height: 740 } }
const NEW = 'a new password'

describe.skipIf(lacks('chromium'))('the account page', () => {
  const { example, open, logIn, sql } = useAccountPage()
  const field = (page, name) => page.getByRole('textbox', { name, exact: true })
  const message = (page, text) => page.getByText(text).filter({ visible: true }).waitFor()
  const mailsTo = (email) => example.printed.filter((line) => line.startsWith(`Mail to ${email}:`))
  const userStatus = (page) => page.evaluate(async () => (await fetch('/api/user')).status)
  const post = (path, body, headers) =>
    fetch(example.url + path, {
      method: 'POST',
      headers: { 'content-type': 'application/json', accept: 'application/json', ...headers },
      body: JSON.stringify(body),
    })
  const phoneLogin = (email, password, more) =>
    post('/api/sanctum/token', { email, password, device_name: 'phone', ...more })

  /** With the demo user's password. */
  function newUser(name) {
    const email = `${name}@example.com`
    sql(`insert into users (name, email, password) select '${name}', '${email}', password from users where id = 1`)
    return email
  }

  async function submit(page, values, verb) {
    for (const [name, value] of Object.entries(values)) await field(page, name).fill(value)
    await click(page, verb)
  }

  /** Waits for a screen, which must fit the phone. */
  async function screen(page, name) {
    await heading(page, name).waitFor()
    expect(await page.evaluate(() => document.documentElement.scrollWidth)).toBe(PHONE.viewport.width)
  }

  async function askForLink(page, way, email) {
    const before = mailsTo(email).length
    await click(page, way)
    await screen(page, way === 'Sign up' ? way : 'Reset your password')
    await submit(page, { 'E-mail': email }, 'Send link')
    await screen(page, 'Check your mail')
    await expect.poll(() => mailsTo(email), { timeout: 10_000 }).toHaveLength(before + 1)
    return mailsTo(email).at(-1).split(' ').at(-1)
  }

  async function choosePassword(page, link) {
    await page.goto(link)
    await screen(page, 'Choose a password')
    await submit(page, { 'New password': NEW }, 'Save password')
  }

  async function startSetup(page) {
    await click(page, 'Set up')
    await screen(page, 'Scan this with your authenticator app')
    return (await page.textContent('#setup-key')).replaceAll(' ', '')
  }

  async function withTwoFactor(name) {
    const email = newUser(name)
    const page = await logIn(await open(PHONE), email)
    const totp = new TOTP({ secret: await startSetup(page) })
    const first = totp.generate()
    await submit(page, { 'Code from the app': first }, 'Turn on')
    await screen(page, 'Save your recovery codes')
    const codes = (await page.textContent('#codes-list')).split('\n')
    return { email, page, first, codes, next: () => totp.generate({ timestamp: Date.now() + 30_000 }) }
  }

  async function toChallenge(page, email) {
    await submit(page, { 'E-mail': email, Password: example.password }, 'Log in')
    await screen(page, 'Enter your code')
  }

  test('sign-up ends with the printed link, which works once and outlasts a refused password', async () => {
    const email = 'new@example.com'
    const page = await open(PHONE)
    const link = await askForLink(page, 'Sign up', email)
    for (const password of ['', example.password]) expect((await phoneLogin(email, password)).status).toBe(422)

    await page.goto(link)
    await focusOn(page, '#choose-password')
    expect([page.url(), await page.inputValue('#choose-email')]).toEqual([`${example.url}/`, email])
    await submit(page, { 'New password': 'short' }, 'Save password')
    await page.locator('#choose-password[aria-invalid=true]').waitFor()
    await submit(page, { 'New password': NEW }, 'Save password')
    await screen(page, 'Account settings')
    expect([await page.textContent('#user-email'), await page.inputValue('#choose-password')]).toEqual([email, ''])
    expect((await phoneLogin(email, NEW)).status).toBe(200)

    await page.goto(link)
    await screen(page, 'This link does not work')
  })

  test.skipIf(below('all'))('no answer tells who has an account, and a mailbox cannot be flooded', async () => {
    const known = newUser('known')
    const row = () => sql(`select * from users where email = '${known}'`)
    const before = row()
    async function answersFor(email) {
      const answers = []
      for (const path of ['/forgot-password', '/register', '/register', '/forgot-password']) {
        const answer = await post(path, { email })
        answers.push([answer.status, [...answer.headers.keys()], (await answer.text()).replace(/\d+/g, 'N')])
      }
      return answers
    }
    const answers = await answersFor(known.toUpperCase())
    expect(answers.map(([status]) => status)).toEqual([202, 202, 202, 429])
    expect(await answersFor('unknown@example.com')).toEqual(answers)
    await expect.poll(() => [known, 'unknown@example.com'].map((email) => mailsTo(email).length)).toEqual([3, 2])
    expect(row()).toEqual(before)
  })

  test.skipIf(below('all'))('bad input is refused under its field', async () => {
    for (const body of [null, [], { email: 7 }, { email: 'a@example.com\nMail to b@example.com' }]) {
      const answer = await post('/register', body)
      expect([answer.status, Object.keys((await answer.json()).errors)]).toEqual([422, ['email']])
    }
    expect((await post('/register', { email: 'a'.repeat(5000) })).status).toBe(413)
    expect((await post('/reset-password', { ticket: 'made-up', new_password: NEW })).status).toBe(410)
  })

  test.skipIf(below('all'))(
    'a reset ends the old password, the other devices, the tokens and the other links',
    async () => {
      const email = newUser('forgetful')
      const other = await logIn(await open(), email)
      const { token } = await createToken(other, 'old')
      const page = await open(PHONE)
      const earlier = await askForLink(page, 'Forgot your password?', email)
      await click(page, 'Back to login')
      await choosePassword(page, await askForLink(page, 'Forgot your password?', email))
      await screen(page, 'Account settings')

      expect(await userStatus(other)).toBe(401)
      expect((await post('/api/orders', {}, { authorization: `Bearer ${token}` })).status).toBe(401)
      expect((await phoneLogin(email, example.password)).status).toBe(422)
      await other.goto(earlier)
      await heading(other, 'This link does not work').waitFor()
    },
  )

  test.skipIf(below('all'))(
    'a change of password needs the present one, keeps this device and ends the others',
    async () => {
      const email = newUser('changing')
      const other = await logIn(await open(), email)
      const page = await logIn(await open(PHONE), email)
      await click(page, 'Change password')
      await screen(page, 'Change your password')
      await submit(page, { 'Present password': 'wrong', 'New password': NEW }, 'Save password')
      await focusOn(page, '#present-password[aria-invalid=true]')
      await submit(page, { 'Present password': example.password }, 'Save password')
      await message(page, 'Password changed.')
      expect([await userStatus(page), await userStatus(other)]).toEqual([200, 401])
      expect((await phoneLogin(email, NEW)).status).toBe(200)
    },
  )

  test.skipIf(below('all'))(
    'the QR code holds the key, and neither it nor a wrong code turns two-factor login on',
    async () => {
      const email = newUser('undecided')
      const page = await logIn(await open(PHONE), email)
      const secret = await startSetup(page)
      const image = page.getByRole('img', { name: 'QR code' })
      await image.evaluate((each) => each.decode())
      const uri = new TOTP({ issuer: 'Example Shop', label: email, secret }).toString()
      expect(decodeURIComponent(await image.getAttribute('src'))).toContain(renderSVG(uri, { border: 4 }))

      await page.evaluate(() => window.dispatchEvent(new Event('focus')))
      await page.getByRole('progressbar').waitFor({ state: 'hidden' })
      await submit(page, { 'Code from the app': '12345é' }, 'Turn on')
      await message(page, 'code was invalid')
      await click(page, 'Cancel')
      expect(await page.innerHTML('#setup-key')).toBe('')
      expect((await phoneLogin(email, example.password)).status).toBe(200)
    },
  )

  test('with two-factor login on, a login needs a code that was not used before', async () => {
    const { email, page, first, codes, next } = await withTwoFactor('careful')
    expect(new Set(codes).size).toBe(8)
    expect(JSON.stringify(sql('select * from recovery_codes'))).not.toMatch(new RegExp(codes[0].replaceAll('-', '-?')))
    await click(page, 'I have saved them')
    expect(await page.content()).not.toContain(codes[0])
    const headers = { 'sec-fetch-site': 'same-origin', origin: example.url }
    expect((await page.request.post(`${example.url}/api/two-factor/setup`, { headers })).status()).toBe(409)
    expect(await (await phoneLogin(email, example.password)).json()).toMatchObject({ reason: 'second_factor_required' })

    await click(page, 'Log out')
    await toChallenge(page, email)
    expect([await userStatus(page), await page.inputValue('#password')]).toEqual([401, ''])
    await submit(page, { Code: first }, 'Continue')
    await message(page, 'code was invalid')
    await submit(page, { Code: next().replace(/^.../, '$& ') }, 'Continue')
    await button(page, 'Turn off').waitFor()
  })

  test.skipIf(below('all'))(
    'a recovery code works once, and a challenge that has ended leads back to the password',
    async () => {
      const { email, page, codes } = await withTwoFactor('phoneless')
      await click(page, 'Log out')
      await toChallenge(page, email)
      expect(await page.content()).not.toContain(codes[0])
      sql('delete from sanctum_tickets')
      await submit(page, { Code: '123456' }, 'Continue')
      await message(page, 'This login has expired')

      await toChallenge(page, email)
      await click(page, 'Use a recovery code')
      await screen(page, 'Enter a recovery code')
      await submit(page, { 'Recovery code': codes[0].toUpperCase() }, 'Continue')
      await screen(page, 'Account settings')
      const status = async (recovery_code) => (await phoneLogin(email, example.password, { recovery_code })).status
      expect([await status(codes[0]), await status(codes[1])]).toEqual([422, 200])
    },
  )

  test.skipIf(below('all'))('a reset does not get round the second factor', async () => {
    const { email, page, next } = await withTwoFactor('guarded')
    await click(page, 'Log out')
    await choosePassword(page, await askForLink(page, 'Forgot your password?', email))
    await screen(page, 'Enter your code')
    expect(await userStatus(page)).toBe(401)
    await submit(page, { Code: next() }, 'Continue')
    await screen(page, 'Account settings')
  })

  test.skipIf(below('all'))('turning it off needs a fresh password, and deletes the recovery codes', async () => {
    const { email, page } = await withTwoFactor('tired')
    await click(page, 'I have saved them')
    sql('update sanctum_sessions set created_at = created_at - 11 * 60000')
    await click(page, 'Turn off')
    await screen(page, 'Turn off two-factor login?')
    await click(page.getByRole('dialog'), 'Turn off')
    await submit(page, { Password: example.password }, 'Confirm')
    await button(page, 'Set up').waitFor()
    expect(sql(`select hash from recovery_codes join users on id = user_id where email = '${email}'`)).toEqual([])
    expect((await phoneLogin(email, example.password)).status).toBe(200)
  })
})
