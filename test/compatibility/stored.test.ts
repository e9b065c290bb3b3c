import { readdirSync, readFileSync } from 'node:fs'
import { describe, expect, onTestFinished, test } from 'vitest'
import { createApp, createClock } from '../support/app.ts'
import { lacks } from '../support/programs.ts'
import { FOLDER, NEEDS, openStored } from './stored.ts'

describe.each(readdirSync(FOLDER))('what %s stored', (version) => {
  for (const [kind, programs] of Object.entries(NEEDS)) {
    test.skipIf(lacks(...programs))(`opens whole on ${kind}`, async () => {
      const read = (ending) => readFileSync(new URL(`${version}/${kind}.${ending}`, FOLDER), 'utf8')
      const { now, secrets, keys } = JSON.parse(read('json'))
      const stored = await openStored(kind)
      onTestFinished(stored.close)
      await stored.load({ sql: read('sql'), keys })
      await stored.store.migrate()
      const clock = createClock(now)
      const { sanctum, alice, bob, browser } = createApp({ store: stored.store, now: clock.now })

      expect(await sanctum.tokens(alice).list()).toMatchObject([
        {
          id: '1',
          name: "Alice's 部署 🔑",
          abilities: ['read', 'a/b'],
          lastUsedAt: new Date(now),
          expiresAt: new Date('2030-01-31'),
        },
        { id: '2', name: 'phone', lastUsedAt: null },
      ])
      expect(await sanctum.sessions(alice).list()).toMatchObject([
        { remember: true, address: '2001:db8::1', createdAt: new Date(now) },
        { remember: false, address: '203.0.113.1' },
      ])
      expect((await sanctum.verifyToken(secrets.token)).tokenCan('a/b')).toBe(true)
      await expect(sanctum.attempt(bob.email, 'password')).rejects.toMatchObject({ reason: 'throttled' })
      for (const cookies of [secrets.plain, secrets.remembered]) {
        const spa = browser()
        for (const cookie of cookies) spa.jar.set(...cookie)
        expect((await spa.post('/api/orders')).status).toBe(200)
      }

      const next = await sanctum.refresh(secrets.refreshToken)
      expect(await sanctum.verifyToken(next.plainTextToken)).not.toBeNull()
      expect(await sanctum.refresh(secrets.used)).toBeNull()
      expect(await sanctum.verifyToken(next.plainTextToken)).toBeNull()
      expect(await sanctum.revokeAll(alice)).toEqual({ tokens: 1, sessions: 2 })
    })
  }
})
