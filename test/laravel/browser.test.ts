import { once } from 'node:events'
import { serve } from '@hono/node-server'
import { describe, expect, onTestFinished, test } from 'vitest'
import { launchChromium } from '../support/chromium.ts'
import { lacksLaravel, REMEMBER, SESSION, startLaravel } from './live.ts'
import { startNginx } from './nginx.ts'
import { nodeBeside } from './node-side.ts'

const API = ['/api/user', '/api/orders']
const LOGIN = ['/sanctum/csrf-cookie', '/login', '/logout']

async function openShop() {
  const laravel = await startLaravel()
  onTestFinished(laravel.stop)
  const node = nodeBeside(laravel, { login: true, trustProxy: 1 })
  const server = serve({ fetch: node.fetch, hostname: '127.0.0.1', port: 0 })
  onTestFinished(() => Promise.all([server.close(), node.sanctum.close()]))
  await once(server, 'listening')
  const nginx = await startNginx({ laravel: laravel.url, node: `http://127.0.0.1:${server.address().port}` })
  onTestFinished(nginx.stop)
  const browser = await launchChromium()
  onTestFinished(() => browser.close())
  const page = await browser.newPage()
  await page.goto(`${nginx.url}/spa.html`)
  return { node, nginx, page }
}

describe.skipIf(lacksLaravel('nginx', 'chromium'))('an SPA in Chromium, behind one nginx', () => {
  test('keeps working while its routes, the login among them, move to Node and back', {
    timeout: 180_000,
  }, async () => {
    const { node, nginx, page } = await openShop()
    const sides = []
    page.on('response', (response) => sides.push(response.headers()['x-side']))

    /** What the page shows, and who answered each of its requests. */
    async function click(button) {
      sides.length = 0
      await page.click(`#${button}`)
      return [await page.locator('output:not(:empty)').textContent(), ...sides]
    }
    const cookie = async (name) => (await page.context().cookies()).find((each) => each.name === name)

    expect(await click('cart')).toEqual(['Added', 'laravel', 'laravel'])
    expect(await click('login')).toEqual(['Logged in', 'laravel', 'laravel'])
    const [shown] = await click('show')
    expect(shown).toMatch(/^Alice, since .*\.000000Z, with 1 in the cart$/)

    await nginx.route(API)
    expect(await click('show')).toEqual([shown, 'node', 'laravel'])
    const before = await cookie(SESSION)
    node.clock.advance('10m')
    expect(await click('order')).toEqual(['Ordered for Alice', 'node'])
    expect((await cookie(SESSION)).value).not.toBe(before.value)

    await nginx.route([...API, ...LOGIN])
    expect(await click('logout')).toEqual(['Logged out', 'node'])
    expect(await cookie(REMEMBER)).toBeUndefined()
    expect(await click('order')).toEqual(['401 from /api/orders', 'node'])
    expect(await click('cart')).toEqual(['Added', 'node', 'laravel'])
    expect(await click('login')).toEqual(['Logged in', 'node', 'node'])
    expect(await click('show')).toEqual([shown, 'node', 'laravel'])

    await nginx.route(LOGIN)
    expect(await click('order')).toEqual(['Ordered for Alice', 'laravel'])
    expect(await click('show')).toEqual([shown, 'laravel', 'laravel'])

    // The next day, only the remember cookie is left.
    await nginx.route(['/api/user'])
    for (const name of [SESSION, 'XSRF-TOKEN']) await page.context().clearCookies({ name })
    expect(await click('show')).toEqual([shown.replace('1 in', '0 in'), 'node', 'laravel'])

    await nginx.route([])
    expect(await click('order')).toEqual(['Ordered for Alice', 'laravel'])
    expect(await click('logout')).toEqual(['Logged out', 'laravel'])
    await nginx.route(API)
    expect(await click('show')).toEqual(['401 from /api/user', 'node'])
    expect(node.errors).toEqual([])
  })
})
