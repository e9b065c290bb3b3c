// What must hold for the example of every framework.
import { mkdirSync, readdirSync } from 'node:fs'
import { join } from 'node:path'
import { expect, onTestFinished, test } from 'vitest'
import { below } from '../../support/tier.ts'
import { startProxy } from './servers.ts'

const FAILED = 'These credentials do not match our records.'
export const MALLORY = { email: 'mallory@other.test', password: 'password' }

export async function askForToken(url, email = 'demo@example.com') {
  const body = JSON.stringify({ email, password: 'password', device_name: 'phone' })
  const response = await fetch(`${url}/api/sanctum/token`, {
    method: 'POST',
    body,
    headers: { 'content-type': 'application/json' },
  })
  expect(response.status).toBe(200)
  return { authorization: `Bearer ${await response.text()}` }
}

/** `app()` is the running example. `throttled` is an address that no other test uses. */
export function testForms(visit, app, { javaScriptEnabled = true, throttled = 'nobody@example.com' } = {}) {
  const arrive = () => visit(app().url, { javaScriptEnabled })

  test('sends a guest to the login page', async () => {
    expect(await (await arrive()).home()).toBe('/login')
  })

  test('logs in, keeps the cookie through the redirect, and logs out on the server', async () => {
    const person = await arrive()
    const before = app().sessions().length
    const answer = await person.logIn()
    expect(answer.request().isNavigationRequest()).toBe(!javaScriptEnabled)
    expect(await person.home()).toBe('Demo User')
    expect(app().sessions()).toHaveLength(before + 1)
    expect((await (await person.open('/')).allHeaders())['cache-control']).toMatch(/private|no-store/)

    const cookies = await person.context.cookies()
    expect(cookies.find(({ name }) => name === 'sanctum_session')).toMatchObject({ httpOnly: true, sameSite: 'Lax' })
    await person.logOut()
    expect(app().sessions()).toHaveLength(before)
    await person.context.addCookies(cookies)
    expect(await person.home()).toBe('/login')
  })

  test('shows that a password is wrong', async () => {
    const person = await arrive()
    await person.submitLogin('demo@example.com', 'wrong')
    expect(await person.alert()).toBe(FAILED)
    expect(await person.home()).toBe('/login')
  })

  test.skipIf(below('all'))('shows that a login is throttled, even with the right password', async () => {
    app().db.prepare("insert into users select null, 'Throttled', ?, password from users where id = 1").run(throttled)
    const person = await arrive()
    for (let failures = 0; failures < 5; failures++) {
      await person.submitLogin(throttled, 'wrong')
      expect(await person.alert()).toBe(FAILED)
    }
    await person.submitLogin(throttled)
    expect(await person.alert()).toMatch(/^Too many/i)
    expect(await person.home()).toBe('/login')
  })
}

/** Mallory copies the forms from pages of her own, with all their hidden fields. */
export async function copyForms(visit, url) {
  const mallory = await visit(url, { javaScriptEnabled: false })
  await mallory.open('/login')
  const login = await mallory.form()
  await mallory.logIn(MALLORY.email)
  return { login: { ...login, fields: { ...login.fields, ...MALLORY } }, logout: await mallory.form() }
}

/** Gives the answer to the forged login. */
export async function expectForgeriesToFail(visit, app, url, otherOrigin, forms) {
  const person = await visit(url)
  await person.logIn()
  const idsOf = () => app.sessions().map(({ id }) => id)
  const before = idsOf()

  const logout = await person.forge(otherOrigin, forms.logout)
  expect((await logout.request().allHeaders()).cookie).toContain('sanctum_session=')
  const login = await person.forge(otherOrigin, forms.login)
  expect(await person.home()).toBe('Demo User')
  expect(idsOf()).toEqual(before)
  return login
}

export function testTokens(app) {
  test('gives a token that opens the API route, until it loses the ability', async () => {
    const orders = (headers) => fetch(`${app().url}/api/orders`, { headers })
    const headers = await askForToken(app().url)
    expect(await (await orders(headers)).json()).toEqual({ customer: 'Demo User', orders: [] })
    expect((await orders({})).status).toBe(401)
    app().db.exec("update personal_access_tokens set abilities = '[]'")
    const refused = await orders(headers)
    expect([refused.status, (await refused.json()).reason]).toEqual([403, 'ability_missing'])
  })
}

export async function started(starting) {
  const server = await starting
  onTestFinished(server.stop)
  return server
}

/** `start(env)` starts the example with the additions. See additions/setups.js. */
export function testSetups(visit, start) {
  test.skipIf(below('all'))('behind a proxy that ends TLS, has a __Host- cookie and knows the address', async () => {
    const app = await started(start({ SETUP: 'proxy' }))
    const { port } = await started(startProxy(app.port, 'https'))
    const person = await visit(`https://shop.test:${port}`)
    await person.logIn()
    expect(await person.home()).toBe('Demo User')
    expect(await person.context.cookies()).toContainEqual(
      expect.objectContaining({ name: '__Host-sanctum_session', secure: true }),
    )
    expect(app.logged('logins')).toEqual(['203.0.113.7'])
    await person.logOut()
    expect(app.sessions()).toEqual([])
  })

  test.skipIf(below('all'))("keeps tenants apart by the framework's request context", async () => {
    const app = await started(start({ SETUP: 'tenants' }))
    const { port } = await started(startProxy(app.port, 'https'))
    const [own, other] = await Promise.all(['other', 'third'].map((name) => visit(`https://${name}.test:${port}`)))
    await own.logIn(MALLORY.email)
    await other.submitLogin(MALLORY.email)
    expect(await other.alert()).toBe(FAILED)

    const cookies = await own.context.cookies()
    await other.context.addCookies(cookies.map((cookie) => ({ ...cookie, domain: 'third.test' })))
    for (let round = 0; round < 3; round++)
      expect(await Promise.all([own.home(), other.home()])).toEqual(['Mallory', '/login'])
  })

  test.skipIf(below('all'))("logs in and out with Laravel's sessions", async () => {
    const app = await started(start({ SETUP: 'laravel' }))
    const folder = join(app.data, 'sessions')
    mkdirSync(folder)
    const { port } = await started(startProxy(app.port, 'https'))
    const person = await visit(`https://shop.test:${port}`)
    await person.logIn()
    expect(await person.home()).toBe('Demo User')
    expect(readdirSync(folder)).not.toEqual([])
    expect(app.sessions()).toEqual([])

    const cookies = await person.context.cookies()
    expect(cookies.map(({ name }) => name).sort()).toEqual(['XSRF-TOKEN', 'laravel_session'])
    await person.logOut()
    await person.context.addCookies(cookies)
    expect(await person.home()).toBe('/login')
  })
}
