import { expect, test } from 'vitest'
import { createApp, HASH, PASSWORD } from '../support/app.ts'

// Where there is no hash, a real one is checked in its place so that the time shows nothing.
test.each(['!', '', null])("the last login's password opens no account whose hash is %j", async (stored) => {
  const { sanctum, alice, bob } = createApp()
  bob.password = stored
  expect(await sanctum.attempt(alice.email, PASSWORD)).toMatchObject({ password: HASH })
  expect(await sanctum.attempt(bob.email, PASSWORD)).toBeNull()
  expect(await sanctum.verifyPassword(PASSWORD, stored)).toBe(false)
})
