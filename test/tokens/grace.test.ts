import { memoryStore } from 'sanctum-ts'
import { describe, expect, test, vi } from 'vitest'
import { createApp } from '../support/app.ts'

async function setUp(refresh = { grace: '1m' }, options = {}) {
  const made = createApp({ refresh, ...options })
  const works = async (pair) => pair !== null && (await made.sanctum.verifyToken(pair.plainTextToken)) !== null
  return { ...made, works, first: await made.sanctum.createTokenPair(made.alice, 'phone') }
}

describe('refresh.grace', () => {
  test('serves a lost answer again, and the family goes on', async () => {
    const { sanctum, first, clock, works } = await setUp()
    const lost = await sanctum.refresh(first.refreshToken)
    clock.advance('59s')
    const again = await sanctum.refresh(first.refreshToken)
    expect([again.plainTextToken, again.refreshToken]).toEqual([lost.plainTextToken, lost.refreshToken])
    expect(await works(await sanctum.refresh(again.refreshToken))).toBe(true)
  })

  test('gives concurrent refreshers one and the same working pair', async () => {
    const { sanctum, first, works } = await setUp()
    const refreshAfter = (turns) =>
      turns === 0 ? sanctum.refresh(first.refreshToken) : Promise.resolve().then(() => refreshAfter(turns - 1))
    const pairs = await Promise.all(Array.from({ length: 60 }, (_, turns) => refreshAfter(turns)))
    expect(new Set(pairs.map((pair) => pair?.plainTextToken + pair?.refreshToken)).size).toBe(1)
    expect(await works(pairs[0])).toBe(true)
  })

  test('heals a crash between the two writes', async () => {
    const { sanctum, store, first, works } = await setUp()
    vi.spyOn(store.tokens, 'replace').mockRejectedValueOnce(new Error('the process is gone'))
    await expect(sanctum.refresh(first.refreshToken)).rejects.toThrow()
    expect(await works(await sanctum.refresh(first.refreshToken))).toBe(true)
  })

  test('gives a working pair though the access token is shorter than the grace', async () => {
    const { sanctum, first, clock, works } = await setUp({ grace: '5m', accessLifetime: '1m' })
    await sanctum.refresh(first.refreshToken)
    clock.advance('2m')
    expect(await works(await sanctum.refresh(first.refreshToken))).toBe(true)
  })

  test.each([
    ['past the grace', ({ clock }) => clock.advance('1m')],
    ['whose successor was used', ({ sanctum }, second) => sanctum.refresh(second.refreshToken)],
  ])('still ends the family for a token %s', async (_, moveOn) => {
    const made = await setUp()
    const { sanctum, first, alice } = made
    await moveOn(made, await sanctum.refresh(first.refreshToken))
    expect([await sanctum.refresh(first.refreshToken), await sanctum.tokens(alice).list()]).toEqual([null, []])
  })

  test.each([
    ['was revoked', ({ sanctum, alice }) => sanctum.revokeAll(alice)],
    ['lost its owner', ({ rows }) => rows.shift()],
    [
      'now has a secret that is not ours',
      async ({ store }) => {
        const [row] = await store.tokens.findByIds(['1'])
        await store.tokens.replace('1', row.hash, { ...row, hash: 'a'.repeat(64) })
      },
    ],
  ])('serves no retry for a token that %s', async (_, end) => {
    const made = await setUp()
    await made.sanctum.refresh(made.first.refreshToken)
    await end(made)
    expect(await made.sanctum.refresh(made.first.refreshToken)).toBeNull()
  })

  test('stores no part of a secret, and an old token alone does not settle the next pair', async () => {
    const { sanctum, store, first } = await setUp()
    const spies = [vi.spyOn(store.notes, 'put'), vi.spyOn(store.families, 'advance'), vi.spyOn(store.tokens, 'replace')]
    spies[1].mockResolvedValueOnce(false)
    await sanctum.refresh(first.refreshToken)
    const pair = await sanctum.refresh(first.refreshToken)
    expect(new Set(spies[1].mock.calls.map(([family]) => family.hash)).size).toBe(2)
    const stored = JSON.stringify(spies.map((spy) => spy.mock.calls))
    for (const secret of [first.refreshToken, pair.refreshToken, pair.plainTextToken])
      expect(stored).not.toContain(secret.slice(-30, -10))
  })

  test('on a database that is not migrated, refreshes go on and the developer hears why retries do not', async () => {
    const store = { ...memoryStore(), notes: { put: async () => false, get: async () => undefined } }
    const { sanctum, first, errors, works } = await setUp({ grace: '1m' }, { store })
    const second = await sanctum.refresh(first.refreshToken)
    expect([await sanctum.refresh(first.refreshToken), await works(second)]).toEqual([null, true])
    expect(errors).toMatchObject([{ message: expect.stringMatching(/refresh\.grace.*migrate/) }])
  })
})

test.each([true, false])(
  'with endOnPasswordChange %s, a change of password ends the family or leaves it',
  async (ends) => {
    const { sanctum, alice, first } = await setUp({ endOnPasswordChange: ends })
    const other = await sanctum.refresh((await sanctum.createTokenPair(alice, 'tablet')).refreshToken)
    alice.password = await sanctum.hashPassword('another')
    for (const { refreshToken } of [first, other]) expect((await sanctum.refresh(refreshToken)) === null).toBe(ends)
    expect(await sanctum.tokens(alice).list()).toHaveLength(ends ? 0 : 2)
  },
)

test('a family stays tied to its password when the app adds a scope', async () => {
  const { store, users, alice, sanctum, first } = await setUp({ endOnPasswordChange: true })
  alice.password = await sanctum.hashPassword('another')
  const later = createApp({ store, users, refresh: { endOnPasswordChange: true }, scope: () => 'app' })
  expect(await later.sanctum.refresh(first.refreshToken)).toBeNull()
})
