import { setTimeout } from 'node:timers/promises'
import { afterAll, beforeAll, expect, onTestFinished } from 'vitest'
import { launchChromium } from '../../support/chromium.ts'

// Every name under .test is loopback, and no other name resolves.
const HOSTS = 'MAP *.test 127.0.0.1, MAP * ~NOTFOUND, EXCLUDE localhost, EXCLUDE 127.0.0.1'

/** One Chromium for the file. Gives `visit(url)`: a person with a new profile, at the app with that address. */
export function useChromium() {
  let browser
  beforeAll(async () => {
    browser = await launchChromium([`--host-resolver-rules=${HOSTS}`, '--no-proxy-server'])
  })
  afterAll(() => browser?.close())

  return async function visit(url, { javaScriptEnabled = true } = {}) {
    const context = await browser.newContext({ ignoreHTTPSErrors: true, javaScriptEnabled })
    context.setDefaultTimeout(45_000)
    const uncaught = []
    context.on('weberror', (event) => uncaught.push(event.error().message))
    onTestFinished(async () => {
      // Chromium may never answer if a page is still loading. The context then ends with the browser.
      await Promise.race([context.close(), setTimeout(10_000, undefined, { ref: false })])
      expect(uncaught).toEqual([])
    })
    const page = await context.newPage()

    async function open(path) {
      const response = await page.goto(url + path)
      if (javaScriptEnabled) await page.waitForFunction(isHydrated)
      return response
    }

    /** Gives the answer to the POST that the button leads to. */
    async function press(name) {
      const answer = page.waitForResponse((response) => response.request().method() === 'POST')
      await page.getByRole('button', { name }).click()
      return answer
    }

    async function submitLogin(email = 'demo@example.com', password = 'password') {
      await open('/login')
      await page.getByLabel('E-mail').fill(email)
      await page.getByLabel('Password').fill(password)
      return press('Log in')
    }

    return {
      context,
      page,
      open,
      press,
      submitLogin,
      alert: () => page.locator('p[role=alert]').textContent(),
      async logIn(email?) {
        const answer = await submitLogin(email)
        await page.getByRole('heading', { name: 'Hello' }).waitFor()
        return answer
      },
      async logOut() {
        await open('/')
        await press('Log out')
        await page.waitForURL(`${url}/login`)
      },
      /** Whom the server's HTML of the protected page greets, or else the path that it has sent the browser to. */
      async home() {
        const response = await page.goto(`${url}/`)
        return /<h1>Hello, (?:<!-- -->)?([^<]+)/.exec(await response.text())?.[1] ?? new URL(response.url()).pathname
      },
      /** Submits a form from a page of another origin. */
      async forge(origin, form) {
        const other = await context.newPage()
        await other.goto(origin)
        const answer = other.waitForResponse((response) => response.request().method() === 'POST')
        await other.evaluate(submitForm, form)
        return answer
      },
      /** The page's first form, as `forge` takes it. */
      form: () =>
        page.$eval('form', (form) => ({
          action: form.action,
          enctype: form.enctype,
          fields: Object.fromEntries(new FormData(form)),
        })),
    }
  }
}

/** React and Vue mark what they have taken over. SvelteKit adds its announcer. */
function isHydrated() {
  const isReact = Object.keys(document.querySelector('form') ?? {}).some((key) => key.startsWith('__reactFiber'))
  return isReact || window.useNuxtApp?.().isHydrating === false || document.querySelector('#svelte-announcer')
}

function submitForm({ action, enctype = 'application/x-www-form-urlencoded', fields }) {
  const form = Object.assign(document.createElement('form'), { method: 'post', action, enctype })
  for (const [name, value] of Object.entries(fields))
    form.append(Object.assign(document.createElement('input'), { name, value }))
  document.body.append(form)
  form.submit()
}
