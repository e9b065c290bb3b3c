import { expect, test } from 'vitest'
import { idsOf, openApp, times } from './setup.ts'

export function refreshTests(emptyStore) {
  async function start(options = {}) {
    const app = openApp({ store: await emptyStore(), ...options })
    return { ...app, pair: await app.sanctum.createTokenPair(app.alice, 'phone', ['read']) }
  }

  test('the access token is short-lived, and a refresh gives the next pair', async () => {
    const { sanctum, clock, works, pair } = await start()
    clock.advance('899s')
    expect(await works(pair)).toBe(true)
    clock.advance('1s')
    expect(await works(pair)).toBe(false)
    const next = await sanctum.refresh(pair.refreshToken)
    expect(next.accessToken).toMatchObject({ name: 'phone', expiresAt: new Date(clock.now() + 900_000) })
    expect((await sanctum.verifyToken(next.plainTextToken)).currentAccessToken().abilities).toEqual(['read'])
  })

  test('a refresh retires the old access token, and the device is listed once', async () => {
    const { sanctum, alice, works, pair } = await start()
    const last = await sanctum.refresh((await sanctum.refresh(pair.refreshToken)).refreshToken)
    expect([await works(pair), await works(last)]).toEqual([false, true])
    expect(idsOf(await sanctum.tokens(alice).list())).toEqual([pair.accessToken.id])
  })

  test('neither token passes for the other', async () => {
    const { sanctum, works, pair } = await start()
    expect(await works(pair.refreshToken)).toBe(false)
    expect(await sanctum.refresh(pair.plainTextToken)).toBeNull()
    expect(await sanctum.refresh(pair.refreshToken)).not.toBeNull()
  })

  test('a retry within the window gets nothing and harms nothing', async () => {
    const { sanctum, clock, works, pair } = await start()
    const next = await sanctum.refresh(pair.refreshToken)
    clock.advance('9s')
    expect(await sanctum.refresh(pair.refreshToken)).toBeNull()
    expect(await works(next)).toBe(true)
    expect(await sanctum.refresh(next.refreshToken)).not.toBeNull()
  })

  test('a replay after the window ends that family, and no other', async () => {
    const { sanctum, clock, alice, works, pair } = await start()
    const other = await sanctum.createTokenPair(alice, 'tablet')
    const replays = []
    sanctum.on('replay', (event) => replays.push(event))
    const next = await sanctum.refresh(pair.refreshToken)
    clock.advance('10s')
    expect(await sanctum.refresh(pair.refreshToken)).toBeNull()
    expect([await works(next), await works(other)]).toEqual([false, true])
    expect(await sanctum.refresh(next.refreshToken)).toBeNull()
    expect(idsOf(replays)).toEqual([pair.accessToken.id])
  })

  test('a token from two refreshes ago is a replay even within the window', async () => {
    const { sanctum, works, pair } = await start()
    const last = await sanctum.refresh((await sanctum.refresh(pair.refreshToken)).refreshToken)
    expect(await sanctum.refresh(pair.refreshToken)).toBeNull()
    expect(await works(last)).toBe(false)
  })

  test('of concurrent refreshes one wins, and its pair works', async () => {
    const { sanctum, works, pair } = await start()
    const winners = (await times(8, () => sanctum.refresh(pair.refreshToken))).filter(Boolean)
    expect(winners).toHaveLength(1)
    expect(await works(winners[0])).toBe(true)
  })

  test('a family ends at its absolute lifetime, and its last access token with it', async () => {
    const { sanctum, clock, works, pair } = await start({ refresh: { lifetime: '60m' } })
    clock.advance('59m')
    const last = await sanctum.refresh(pair.refreshToken)
    expect(await works(last)).toBe(true)
    clock.advance('1m')
    expect(await works(last)).toBe(false)
    expect(await sanctum.refresh(last.refreshToken)).toBeNull()
  })

  test.each([
    ['revoking its access token', ({ sanctum, alice, pair }) => sanctum.tokens(alice).revoke(pair.accessToken.id)],
    ['logging out', async ({ sanctum, pair }) => (await sanctum.verifyToken(pair.plainTextToken)).logout()],
    ['deleting its row', ({ store, pair }) => store.tokens.delete(pair.accessToken, pair.accessToken.id)],
  ])('%s ends a family', async (_, end) => {
    const app = await start()
    await end(app)
    expect(await app.sanctum.refresh(app.pair.refreshToken)).toBeNull()
    expect(await app.sanctum.tokens(app.alice).list()).toEqual([])
  })

  test('pruning spares a family until its lifetime is over', async () => {
    const { sanctum, clock, alice, pair } = await start({ expiration: '1h' })
    await sanctum.createToken(alice, 'plain')
    clock.advance('89d')
    expect(await sanctum.pruneExpired()).toMatchObject({ tokens: 1, families: 0 })
    expect(await sanctum.refresh(pair.refreshToken)).not.toBeNull()
    clock.advance('2d')
    expect(await sanctum.pruneExpired()).toMatchObject({ tokens: 1, families: 1 })
  })
}
