import { expect, test, vi } from 'vitest'
import { createApp } from '../support/app.ts'

test('a session that is revoked while it sends its body, or while its token is stored, mints nothing', async () => {
  for (const moment of ['body', 'insert']) {
    const { sanctum, store, alice, browser } = createApp()
    const spa = browser()
    await spa.logIn()
    const revokeAt = (now) => now === moment && sanctum.revokeAll(alice)
    const { insert } = store.tokens
    store.tokens.insert = (token) => Promise.resolve(revokeAt('insert')).then(() => insert(token))
    const pull = async (body) => {
      await revokeAt('body')
      body.enqueue(Buffer.from('{"token_name":"x"}'))
      body.close()
    }
    const body = new ReadableStream({ pull }, { highWaterMark: 0 })
    expect((await spa.post('/api/tokens/create', body, { 'content-type': 'application/json' })).status).toBe(401)
    expect(await sanctum.tokens(alice).list()).toEqual([])
  }
})

test('a refresh that fails halfway can be tried again', async () => {
  const { sanctum, store, alice, clock } = createApp()
  const { refreshToken } = await sanctum.createTokenPair(alice, 'phone')
  vi.spyOn(store.tokens, 'replace').mockRejectedValueOnce(new Error('deadlock'))
  await expect(sanctum.refresh(refreshToken)).rejects.toMatchObject({ reason: 'store_unavailable' })
  clock.advance('1m')
  expect(await sanctum.verifyToken((await sanctum.refresh(refreshToken)).plainTextToken)).not.toBeNull()
})

test('a pair that was idle for too long is not refreshed', async () => {
  const { sanctum, alice, clock } = createApp({ idleExpiration: '1d' })
  const first = await sanctum.createTokenPair(alice, 'phone')
  clock.advance('23h')
  const second = await sanctum.refresh(first.refreshToken)
  clock.advance('25h')
  expect(await sanctum.refresh(second.refreshToken)).toBeNull()
})

test('a replay spares a later token that was given the same id, as after a TRUNCATE', async () => {
  const { sanctum, store, alice, clock } = createApp()
  const { refreshToken } = await sanctum.createTokenPair(alice, 'phone')
  await sanctum.refresh(refreshToken)
  clock.advance('1h')
  const [{ id, hash }] = await store.tokens.findByIds(['1'])
  await store.tokens.replace(id, hash, {
    hash: 'other',
    expiresAt: null,
    createdAt: clock.now(),
    updatedAt: clock.now(),
  })
  expect(await sanctum.refresh(refreshToken)).toBeNull()
  expect(await sanctum.tokens(alice).list()).toHaveLength(1)
})
