import { expect, test } from 'vitest'
import { createApp } from '../support/app.ts'

test("a hint or an error about the type of users does not name Laravel's class", async () => {
  const { app, guard, sanctum, alice, withToken } = createApp({ debug: true, owners: { team: { find: () => null } } })
  app.get('/team', guard.auth({ owners: ['team'] }), (c) => c.body(null))
  const { json } = await withToken((await sanctum.createToken(alice, 'ci')).plainTextToken, '/team')
  expect(json.hint).toContain('belongs to a user, and this route admits team')
  expect(() => sanctum.owner('taem')).toThrow('Known: that of users (userType), team')
})
