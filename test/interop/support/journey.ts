import { expect } from 'vitest'
import { PASSWORD } from '../../support/app.ts'

export const ALICE = { email: 'alice@example.test', password: PASSWORD }
export const JOURNEY = 'logs in, reads, writes, meets an expired login, logs in again and logs out'

/**
 * What every client must do, checked on both ends. `via` is the credential that the server must see. `atEachStop`
 * adds a client's own checks, and gets the name of the user who is logged in, or null.
 */
export async function journey(client, server, { via = 'session', atEachStop = async (_name) => {} } = {}) {
  async function expectGuest() {
    expect(await client.read()).toEqual({ refused: 401 })
    expect(await client.user()).toBeNull()
    expect((await server.state()).logins).toBe(0)
    await atEachStop(null)
  }
  async function logIn() {
    expect(await client.logIn(ALICE)).toBeUndefined()
    expect(await client.user()).toEqual({ id: 1, name: 'Alice', email: ALICE.email })
    expect((await server.state()).logins).toBe(1)
    await atEachStop('Alice')
  }

  await expectGuest()
  expect(await client.logIn({ ...ALICE, password: 'wrong' })).toEqual({ refused: 422 })

  await logIn()
  expect(await client.read()).toEqual([])
  expect(await client.write('first')).toEqual({ text: 'first' })

  await server.advance('3h')
  expect(await client.write('too late')).toEqual({ refused: 401 })
  expect((await server.state()).refusals.at(-1)).toBe(`${via}_expired`)
  await expectGuest()

  await logIn()
  expect(await client.write('second')).toEqual({ text: 'second' })
  expect(await client.read()).toEqual(['first', 'second'])

  expect(await client.logOut()).toBeUndefined()
  expect(await client.write('logged out')).toEqual({ refused: 401 })
  await expectGuest()

  const { notes, refusals } = await server.state()
  expect(notes).toEqual(['first', 'second'].map((text) => ({ text, by: 'Alice', via })))
  // A client that retries would hide these.
  expect(refusals.filter((reason) => /^(csrf|origin)_/.test(reason))).toEqual([])
}
