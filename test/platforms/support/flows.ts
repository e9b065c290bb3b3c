// What every runtime must do, against a server over a Laravel dump with the login, user and mobile routes.
import { expect, it } from 'vitest'
import { createBrowser } from '../../support/app.ts'
import { fixtures } from '../../support/fixtures.ts'

export const withToken = ({ base }, token) =>
  createBrowser(fetch, { base, origin: '' }).get('/api/user', { authorization: `Bearer ${token}` })

export function flows(server) {
  // A hash that PHP made, at cost 10.
  const { email, password } = fixtures.users.dave

  it('answers a token that Laravel issued, and refuses a wrong one', async () => {
    const { plain } = fixtures.tokens.alice_all
    const answer = await withToken(server(), plain)
    expect(answer).toMatchObject({ status: 200, json: { id: 1, name: 'Alice' } })
    expect(answer.json).not.toHaveProperty('password')
    expect(await withToken(server(), `${plain}0`)).toMatchObject({ status: 401, reason: 'token_invalid' })
  })

  it('issues a token for a password', async () => {
    const app = createBrowser(fetch, { base: server().base, origin: '' })
    const issued = await app.post('/api/sanctum/token', { email, password, device_name: 'phone' })
    expect(await withToken(server(), issued.text)).toMatchObject({ status: 200, json: { name: 'Dave' } })
  })

  it('logs an SPA in and out', async () => {
    const spa = createBrowser(fetch, { base: server().base })
    expect(await spa.logIn(email, { password: 'wrong' })).toMatchObject({ status: 422, reason: 'bad_credentials' })
    expect(await spa.logIn(email, { password })).toMatchObject({ status: 204 })
    const answer = await spa.get('/api/user')
    expect(answer).toMatchObject({ status: 200, json: { name: 'Dave' } })
    expect(answer.headers.get('access-control-allow-credentials')).toBe('true')
    expect(await spa.post('/logout', undefined, { 'x-xsrf-token': undefined })).toMatchObject({ status: 419 })
    expect(await spa.post('/logout')).toMatchObject({ status: 204 })
    expect(await spa.get('/api/user')).toMatchObject({ status: 401 })
  })

  it('gives each of many concurrent requests its own user', async () => {
    const tokens = Array.from({ length: 24 }, (_, at) => fixtures.tokens[at % 2 ? 'alice_both' : 'bob_all'])
    const answers = await Promise.all(tokens.map(({ plain }) => withToken(server(), plain)))
    expect(answers.map(({ json }) => json.id)).toEqual(tokens.map((token) => token.tokenable_id))
  })
}
