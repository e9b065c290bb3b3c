import { execFile } from 'node:child_process'
import { promisify } from 'node:util'
import { describe, expect, test } from 'vitest'
import { lacks } from '../support/programs.ts'
import { ALICE, JOURNEY, journey } from './support/journey.ts'
import { startApi } from './support/servers.ts'

const BODIES = {
  JSON: (fields) => ['--header', 'Content-Type: application/json', '--data', JSON.stringify(fields)],
  'a form': (fields) => Object.entries(fields).flatMap((field) => ['--data-urlencode', field.join('=')]),
  'a multipart form': (fields) => Object.entries(fields).flatMap((field) => ['--form-string', field.join('=')]),
}

/** Gives the parsed answer, or `{ refused: status }`. */
async function curl(url, args) {
  const options = ['--disable', '--silent', '--noproxy', '*', '--write-out', '\n%{http_code}\n%{content_type}']
  const { stdout } = await promisify(execFile)('curl', [...options, ...args, url])
  const [body, status, type] = stdout.split('\n')
  if (Number(status) >= 300) return { refused: Number(status) }
  return type.includes('json') ? JSON.parse(body) : body || undefined
}

describe.skipIf(lacks('curl'))('curl as a mobile app', () => {
  test.each(Object.keys(BODIES))(`posting %s ${JOURNEY}`, async (kind) => {
    const api = await startApi({ routes: { tokens: { allowTokens: true } } })
    const body = BODIES[kind]
    // It keeps sending its token after logout, so the server must have revoked it.
    let authorization = []
    const send = (path, args = []) => curl(api.origin() + path, [...authorization, ...args])
    const client = {
      async logIn(credentials) {
        const token = await send('/api/sanctum/token', body({ ...credentials, device_name: "Alice's phone" }))
        if (token.refused) return token
        authorization = ['--header', `Authorization: Bearer ${token}`]
      },
      logOut: () => send('/api/tokens/current', ['--request', 'DELETE']),
      user: () => send('/api/user').then((user) => (user.refused === 401 ? null : user)),
      read: () => send('/api/notes'),
      write: (text) => send('/api/notes', body({ text })),
    }
    await journey(client, api, { via: 'token' })
    expect(await api.sanctum.tokens(api.alice).list()).toMatchObject([{ name: "Alice's phone" }])
  })

  test('trades a refresh token for a new pair when the access token has expired', async () => {
    const api = await startApi({ routes: { refresh: true } })
    const post = (path, fields) => curl(api.origin() + path, BODIES.JSON(fields))
    const userOf = ({ token }) => curl(`${api.origin()}/api/user`, ['--oauth2-bearer', token])

    const first = await post('/api/sanctum/token', { ...ALICE, device_name: 'phone' })
    api.advance('16m')
    expect(await userOf(first)).toEqual({ refused: 401 })
    const second = await post('/api/sanctum/refresh', { refresh_token: first.refresh_token })
    expect(await userOf(second)).toMatchObject({ name: 'Alice' })
  })
})
