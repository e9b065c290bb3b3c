import { expect, test } from 'vitest'
import { createApp, PASSWORD } from '../support/app.ts'

const PHONE = { email: 'alice@example.test', password: PASSWORD, device_name: 'phone' }

test('a body of 64 KiB is read, and one byte more is refused', async () => {
  const client = createApp().browser()
  const post = (size) =>
    client.post('/api/sanctum/token', JSON.stringify(PHONE).padEnd(size), { 'content-type': 'application/json' })
  expect([(await post(65_536)).status, (await post(65_537)).status]).toEqual([200, 413])
})

test('abilities that are each within the limit are refused past 65,535 bytes in all', async () => {
  const { sanctum, alice } = createApp()
  const create = (length) =>
    sanctum.createToken(
      alice,
      'ci',
      Array.from({ length }, (_, n) => String(n).padEnd(255, 'x')),
    )
  expect((await create(254)).accessToken.abilities).toHaveLength(254)
  await expect(create(255)).rejects.toMatchObject({ status: 422 })
})
