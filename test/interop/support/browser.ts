import { afterAll, beforeAll, expect, onTestFinished } from 'vitest'
import { launchChromium } from '../../support/chromium.ts'

// Every name under .test is loopback, and no other name resolves.
const HOSTS = 'MAP *.test 127.0.0.1, MAP * ~NOTFOUND, EXCLUDE localhost, EXCLUDE 127.0.0.1'

/** One Chromium for the suite. Gives `open(url, settings)`, which loads a page in a new profile. */
export function useChromium() {
  let browser
  beforeAll(async () => {
    browser = await launchChromium([`--host-resolver-rules=${HOSTS}`, '--no-proxy-server'])
  })
  afterAll(() => browser?.close())

  return async function open(url, settings = {}) {
    const context = await browser.newContext({ ignoreHTTPSErrors: true })
    context.setDefaultTimeout(90_000)
    const uncaught = []
    context.on('weberror', (event) => uncaught.push(event.error().message))
    onTestFinished(async () => {
      await context.close()
      expect(uncaught).toEqual([])
    })
    await context.addInitScript((value) => Object.assign(window, { settings: value }), settings)
    const page = await context.newPage()
    await page.goto(url)
    return page
  }
}

/** The page's `window.client`. A call gives its result, or `{ refused: status }` if the client threw an HTTP error. */
export function clientOf(page) {
  async function call(method, args) {
    await page.waitForFunction((method) => window.client?.[method], method)
    return page.evaluate(
      async ([method, args]) => {
        try {
          return await window.client[method](...args)
        } catch (error) {
          const refused = error.status ?? error.response?.status
          if (!refused) throw error
          return { refused }
        }
      },
      [method, args],
    )
  }
  const bind =
    (method) =>
    (...args) =>
      call(method, args)
  // With a `then`, it would pass for a promise.
  return new Proxy({}, { get: (_, method) => (method === 'then' ? undefined : bind(method)) })
}
