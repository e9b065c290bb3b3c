// Holds the real answers of the built-in routes against their description.
import { Validator } from '@seriousme/openapi-schema-validator'
import Ajv from 'ajv/dist/2020.js'
import { expect, test } from 'vitest'
import { createApp, PASSWORD } from '../support/app.ts'

const ALL = {
  refresh: true,
  broadcasting: true,
  confirmPassword: true,
  tokens: { update: true, confirmed: '10m' },
  sessions: { confirmed: '10m' },
}
const VARIANT = {
  ...ALL,
  prefix: '/v1',
  login: { fortify: true },
  tokens: { update: true, allowTokens: true },
  mobileToken: { refresh: false, deviceName: 'phone' },
}
const withRoutes = (routes) => createApp({ routes, debug: true, broadcasting: { key: 'key', secret: 'secret' } })

/** An answer may have no field that the description lacks. */
const strict = (schema) =>
  JSON.parse(JSON.stringify(schema), (_, part) => (part?.properties ? { additionalProperties: false, ...part } : part))

test('the description is valid OpenAPI, and has the routes that are on and no others', async () => {
  for (const routes of [ALL, VARIANT])
    expect(await new Validator().validate(withRoutes(routes).sanctum.openApi())).toEqual({ valid: true })
  const { paths } = withRoutes({
    login: false,
    tokens: false,
    sessions: false,
    mobileToken: false,
    prefix: '/v1',
  }).sanctum.openApi()
  expect(Object.keys(paths)).toEqual(['/v1/sanctum/csrf-cookie', '/v1/api/user'])
})

test.each([
  ['the default answers', ALL],
  ['a prefix, Fortify and plain text', VARIANT],
  ['a token as JSON', { ...ALL, mobileToken: { refresh: false, json: true } }],
])('every route takes and answers what its description says, with %s', async (_, routes) => {
  const { sanctum, alice, browser, clock, store } = withRoutes(routes)
  sanctum.channel('chat', (user) => ({ name: user.name }))
  const { paths, components } = sanctum.openApi()
  const ajv = new Ajv({ strict: false, formats: { 'date-time': (text) => !Number.isNaN(Date.parse(text)) } })
  const faultsOf = (schema, data) => (ajv.validate(strict({ ...schema, components }), data) ? [] : ajv.errors)
  const operations = Object.entries(paths).flatMap(([path, byMethod]) =>
    Object.entries(byMethod).map(([method, operation]) => ({ path, method: method.toUpperCase(), ...operation })),
  )
  const succeeded = new Set()

  async function call(client, name, { body = undefined, id = '1', headers = {}, query = '' } = {}) {
    const { path, method, responses, requestBody } = operations.find(({ operationId }) => operationId === name)
    const answer = await client.send(method, path.replace('{id}', id) + query, { body, headers })
    expect(Object.keys(responses), name).toContain(String(answer.status))
    const { content } = responses[answer.status]
    const type = answer.headers.get('content-type')?.split(';')[0]
    expect(type, name).toBe(Object.keys(content ?? {})[0])
    if (type) expect(faultsOf(content[type].schema, answer.json ?? answer.text), name).toEqual([])
    if (answer.status < 300) {
      succeeded.add(name)
      if (requestBody) expect(faultsOf(requestBody.content['application/json'].schema, body), name).toEqual([])
    }
    return answer
  }

  const spa = browser()
  const login = { email: alice.email, password: PASSWORD }
  const logIn = () => call(spa, 'csrfCookie').then(() => call(spa, 'login', { body: { ...login, remember: true } }))
  const bodies = async () => ({
    login,
    confirmPassword: { password: PASSWORD },
    createToken: { token_name: 'ci', abilities: ['read'], expires_at: '2031-01-01T00:00:00Z' },
    updateToken: { name: 'new', disabled: true },
    mobileToken: { ...login, device_name: 'phone' },
    refresh: { refresh_token: (await sanctum.createTokenPair(alice, 'phone')).refreshToken },
    authorizeChannel: { socket_id: '1.1', channel_name: 'presence-chat' },
    authenticateSocketUser: { socket_id: '1.1' },
  })

  for (const { operationId: name, requestBody, security } of operations) {
    const fresh = async () => ({
      body: (await bodies())[name],
      id: (await sanctum.createToken(alice, 'ci')).accessToken.id,
    })
    const asToken = { authorization: `Bearer ${(await sanctum.createToken(alice, 'ci')).plainTextToken}` }
    const tokenAnswer = await call(browser({ origin: '' }), name, { ...(await fresh()), headers: asToken })
    if (security.length > 0)
      expect(tokenAnswer.status < 300, name).toBe(security.some((scheme) => 'sanctum_token' in scheme))
    await call(browser(), name, await fresh())

    await logIn()
    await call(spa, name, { ...(await fresh()), headers: { 'x-xsrf-token': 'wrong' } })
    await call(spa, name, await fresh())
    await logIn()
    await call(spa, name, { ...(await fresh()), query: '?limit=x&seconds=x', id: '999' })
    await logIn()
    for (const [type, body] of requestBody
      ? [
          ['application/json', '{"expires_at":"x"}'],
          ['application/json', '{'],
          ['text/csv', 'x'],
          ['application/json', ' '.repeat(70_000)],
        ]
      : []) {
      await call(spa, name, { body, headers: { 'content-type': type } })
    }
    clock.advance('11m')
    await call(spa, name, await fresh())
  }
  expect([...succeeded].sort()).toEqual(operations.map(({ operationId }) => operationId).sort())

  await logIn()
  for (const name of ['confirmPassword', 'login', 'mobileToken']) {
    for (let n = 0; n < 6; n++) await call(spa, name, { body: { ...login, password: 'nope', device_name: 'phone' } })
  }
  store.sessions.findByIds = () => Promise.reject(new Error('down'))
  expect((await call(spa, 'user')).status).toBe(503)
})
