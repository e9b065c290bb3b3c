import { describe, expect, test, vi } from 'vitest'
import { createApp } from '../support/app.ts'

async function setUp(options = {}) {
  const made = createApp({ routes: { tokens: { update: true, allowTokens: true } }, ...options })
  const { sanctum, alice } = made
  const { plainTextToken } = await sanctum.createToken(alice, 'ci', ['read', 'write'], {
    expiresIn: '10d',
    extra: { team: 1, ip: 'a' },
  })
  return { ...made, plainTextToken, tokens: sanctum.tokens(alice) }
}

describe('update', () => {
  test('changes what it is given, keeps the rest and the secret, and holds at the next request', async () => {
    const { sanctum, tokens, plainTextToken } = await setUp()
    const events = []
    sanctum.on('updated', (event) => events.push(event))
    const [before] = await tokens.list()
    const after = await tokens.update(1, { abilities: ['read'], extra: { ip: 'b' } })
    expect(after).toEqual({ ...before, abilities: ['read'], extra: { team: 1, ip: 'b' } })
    expect((await sanctum.verifyToken(plainTextToken)).currentAccessToken()).toEqual(after)
    expect(await tokens.update('1', { name: 'new', expiresAt: null })).toMatchObject({ name: 'new', expiresAt: null })
    expect(events.map(({ name }) => name)).toEqual(['ci', 'new'])
  })

  test("gives null for another owner's token, and changes nothing", async () => {
    const { sanctum, tokens, bob } = await setUp()
    expect([await sanctum.tokens(bob).update(1, { name: 'mine' }), await tokens.update(2, { name: 'x' })]).toEqual([
      null,
      null,
    ])
    expect((await tokens.list())[0].name).toBe('ci')
  })

  test.each([
    { name: '' },
    { abilities: ['unknown'] },
    { abilities: null },
    { expiresAt: new Date('x') },
    { disabled: 1 },
    { hash: 'x' },
  ])('refuses the change %o, and stores no part of it', async (changes) => {
    const { tokens } = await setUp({ abilities: ['read', 'write'] })
    const before = await tokens.list()
    await expect(tokens.update(1, { extra: { ip: 'b' }, ...changes })).rejects.toThrow()
    expect(await tokens.list()).toEqual(before)
  })

  test('does not bring an expired token back past maxTokensPerOwner', async () => {
    const { sanctum, tokens, alice, clock, plainTextToken } = await setUp({ maxTokensPerOwner: 1 })
    clock.advance('11d')
    await sanctum.createToken(alice, 'next')
    await expect(tokens.update(1, { expiresAt: null })).rejects.toThrow('At most 1')
    expect(await sanctum.verifyToken(plainTextToken)).toBeNull()
  })

  test("does not lengthen the life of a pair's access token", async () => {
    const { sanctum, tokens, alice } = await setUp()
    const { accessToken } = await sanctum.createTokenPair(alice, 'phone')
    await expect(tokens.update(accessToken.id, { expiresAt: null })).rejects.toThrow('refresh token')
  })
})

describe('a disabled token', () => {
  test('is refused, with a reason for its holder alone, until it is enabled again', async () => {
    const { tokens, plainTextToken, withToken } = await setUp()
    const reasons = () =>
      Promise.all(
        [plainTextToken, plainTextToken.slice(2), '1|wrong'].map(async (each) => (await withToken(each)).reason),
      )
    for (const _ of [1, 2]) expect((await tokens.update(1, { disabled: true })).disabled).toBe(true)
    expect(await reasons()).toEqual(['token_disabled', 'token_invalid', 'token_invalid'])
    expect(await tokens.rotate(1)).toBeNull()
    await tokens.update(1, { disabled: false })
    expect(await reasons()).toEqual([undefined, undefined, 'token_invalid'])
  })

  test.each(['0s', '1m'])(
    'cannot be refreshed with a grace of %s, and keeps its refresh token for later',
    async (grace) => {
      const { sanctum, tokens, alice, store } = await setUp({ refresh: { grace } })
      const { refreshToken, accessToken } = await sanctum.createTokenPair(alice, 'phone')
      const setDisabled = (disabled) => tokens.update(accessToken.id, { disabled })
      await setDisabled(true)
      expect(await sanctum.refresh(refreshToken)).toBeNull()
      await setDisabled(false)
      // This time it is disabled between the two writes of the refresh.
      const { replace } = store.tokens
      vi.spyOn(store.tokens, 'replace').mockImplementationOnce((...args) =>
        setDisabled(true).then(() => replace(...args)),
      )
      expect([await sanctum.refresh(refreshToken), (await tokens.list())[1].disabled]).toEqual([null, true])
      await setDisabled(false)
      expect(await sanctum.verifyToken((await sanctum.refresh(refreshToken)).plainTextToken)).not.toBeNull()
    },
  )
})

describe('PATCH /api/tokens/:id', () => {
  test("is the app's path unless it is switched on", async () => {
    expect((await createApp().browser().send('PATCH', '/api/tokens/1')).text).toBe('404 Not Found')
  })

  test("lets a session edit its own user's tokens in any way, and no one else's", async () => {
    const { browser } = await setUp()
    const [spa, bobs] = [browser(), browser()]
    await Promise.all([spa.logIn(), bobs.logIn('bob@example.test')])
    const body = {
      name: 'new',
      abilities: ['*'],
      expires_at: null,
      disabled: true,
      extra: { team: 2 },
      tokenable_id: 2,
    }
    expect((await bobs.send('PATCH', '/api/tokens/1', { body })).status).toBe(404)
    const { json } = await spa.send('PATCH', '/api/tokens/1', { body })
    expect(json).toMatchObject({ name: 'new', abilities: ['*'], expires_at: null, disabled: true, tokenable_id: 1 })
    expect((await spa.send('PATCH', '/api/tokens/1', { body: { disabled: 'maybe' } })).status).toBe(422)
  })

  test.each([
    [{ abilities: ['read', 'admin'] }, 403],
    [{ abilities: ['*'] }, 403],
    [{ expires_at: null }, 403],
    [{ expires_at: '2031-01-01' }, 403],
    [{ disabled: false }, 403],
    [{ name: 'new', abilities: ['read'], expires_at: '2030-01-02', disabled: true }, 200],
  ])('lets a token narrow any token and widen none: %j gives %i', async (changes, status) => {
    const { sanctum, alice, tokens, withToken } = await setUp()
    await tokens.update(1, { disabled: true })
    const { plainTextToken } = await sanctum.createToken(alice, 'almighty')
    expect((await withToken(plainTextToken, '/api/tokens/1', 'PATCH', changes)).status).toBe(status)
  })

  test.each([
    [{ abilities: ['read', 'admin'] }, { abilities: ['read'] }],
    [{ expires_at: '2030-06-01' }, { expiresAt: new Date('2030-02-01') }],
  ])('lets no token undo, with %j, a narrowing that its owner makes at the same moment', async (asked, narrowing) => {
    const { sanctum, store, alice, tokens, withToken } = await setUp()
    const { plainTextToken, accessToken } = await sanctum.createToken(alice, 'stolen', ['read', 'admin'])
    const { update } = store.tokens
    store.tokens.update = async (...args) => {
      store.tokens.update = update
      await tokens.update(accessToken.id, narrowing)
      return update(...args)
    }
    expect((await withToken(plainTextToken, `/api/tokens/${accessToken.id}`, 'PATCH', asked)).status).toBe(403)
    expect((await tokens.list()).at(-1)).toMatchObject(narrowing)
  })
})
