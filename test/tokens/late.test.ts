// Calls that time out and land afterwards, and edits that come between the steps of a rotation or a refresh.
import { memoryStore } from 'sanctum-ts'
import { describe, expect, test, vi } from 'vitest'
import { idsOf, openApp } from '../stores/suites/setup.ts'
import { PASSWORD } from '../support/app.ts'

const UNAVAILABLE = { reason: 'store_unavailable' }
const turn = () => new Promise(setImmediate)

/** The next call of this method hangs until the function that this gives is called. */
function holdBack(part, method) {
  const real = part[method]
  let release
  const gate = new Promise((resolve) => {
    release = resolve
  })
  vi.spyOn(part, method).mockImplementationOnce((...args) => gate.then(() => real(...args)))
  return () => Promise.resolve(release()).then(turn)
}

/** Runs `step` just before the next call of this method. */
function before(part, method, step) {
  const real = part[method]
  vi.spyOn(part, method).mockImplementationOnce(async (...args) => {
    await step()
    return real(...args)
  })
}

const hasty = (options = {}) => openApp({ storeTimeout: '10ms', ...options })

describe.each([
  ['no grace', () => ({})],
  ['a grace', () => ({ refresh: { grace: '1m' } })],
  ['a store without notes', () => ({ store: { ...memoryStore(), notes: undefined } })],
])('with %s', (_, options) => {
  const moments = ['families.advance', 'tokens.replace'].flatMap((call) => [
    [call, 'before'],
    [call, 'after'],
  ])

  test.each(moments)('a refresh whose %s lands %s the retry ends no family', async (call, moment) => {
    const { sanctum, store, alice, clock, works } = hasty(options())
    const { refreshToken } = await sanctum.createTokenPair(alice, 'phone')
    const land = holdBack(store[call.split('.')[0]], call.split('.')[1])
    await expect(sanctum.refresh(refreshToken)).rejects.toMatchObject(UNAVAILABLE)
    if (moment === 'before') await land()
    clock.advance('1h')
    const pair = await sanctum.refresh(refreshToken)
    await land()
    expect(pair).not.toBeNull()
    expect(await works(pair)).toBe(true)

    // The pair has been given now, so the old token is a used one.
    clock.advance('2m')
    expect([await sanctum.refresh(refreshToken), await works(pair)]).toEqual([null, false])
  })

  test('a token that is disabled during its refresh is refused as disabled, and is no theft', async () => {
    const { sanctum, store, alice, clock, works } = openApp(options())
    const { refreshToken, accessToken } = await sanctum.createTokenPair(alice, 'phone')
    const reasons = []
    sanctum.on('refused', ({ reason }) => reasons.push(reason))
    before(store.tokens, 'replace', () => sanctum.tokens(alice).update(accessToken.id, { disabled: true }))
    expect([await sanctum.refresh(refreshToken), await sanctum.refresh(refreshToken)]).toEqual([null, null])
    expect(reasons).toEqual(['token_disabled', 'token_disabled'])
    clock.advance('1h')
    await sanctum.tokens(alice).update(accessToken.id, { disabled: false })
    expect(await works(await sanctum.refresh(refreshToken))).toBe(true)
  })
})

test('a refresh that failed in an outage works in another process once the store is back', async () => {
  const { sanctum, store, alice, clock } = hasty()
  const other = openApp({ store, now: clock.now })
  const { refreshToken } = await sanctum.createTokenPair(alice, 'phone')
  vi.spyOn(store.tokens, 'replace').mockRejectedValueOnce(new Error('down'))
  const put = vi.spyOn(store.notes, 'put').mockRejectedValue(new Error('down'))
  await expect(sanctum.refresh(refreshToken)).rejects.toMatchObject(UNAVAILABLE)
  expect((await sanctum.health()).pendingWrites).toBe(1)
  put.mockRestore()
  await vi.waitFor(async () => expect((await sanctum.health()).pendingWrites).toBe(0), 30_000)
  clock.advance('1h')
  expect(await other.works(await other.sanctum.refresh(refreshToken))).toBe(true)
})

test('a token or a session that is stored after its call timed out is deleted again', async () => {
  const { sanctum, store, alice, browser } = hasty()
  const landings = [holdBack(store.tokens, 'insert'), holdBack(store.sessions, 'insert')]
  await expect(sanctum.createToken(alice, 'ci')).rejects.toMatchObject(UNAVAILABLE)
  expect((await browser().logIn()).status).toBe(503)
  for (const land of landings) await land()
  expect([await sanctum.tokens(alice).list(), await sanctum.sessions(alice).list()]).toEqual([[], []])
})

test('a token whose later step failed is deleted once the store lets it', async () => {
  const { sanctum, store, alice } = hasty()
  vi.spyOn(store.families, 'insert').mockRejectedValueOnce(new Error('down'))
  vi.spyOn(store.tokens, 'delete').mockRejectedValueOnce(new Error('down'))
  await expect(sanctum.createTokenPair(alice, 'phone')).rejects.toMatchObject(UNAVAILABLE)
  await sanctum.close()
  expect(await sanctum.tokens(alice).list()).toEqual([])
})

test('a guess that is counted after its call timed out is taken back, and no other is', async () => {
  const { sanctum, store, alice } = hasty({ passwords: { throttle: { limit: 2 } } })
  const attempt = (password) => sanctum.attempt(alice.email, password, { address: '192.0.2.1' })
  await attempt('wrong')
  for (let count = 0; count < 3; count++) {
    const land = holdBack(store.throttles, 'hit')
    await expect(attempt(PASSWORD)).rejects.toMatchObject(UNAVAILABLE)
    await land()
  }
  expect(await attempt('wrong').catch(({ reason }) => reason)).toBeNull()
  await expect(attempt(PASSWORD)).rejects.toMatchObject({ reason: 'throttled' })
})

describe.each(['0s', '1h'])('a rotation with an overlap of %s', (overlap) => {
  async function race(method, edit) {
    const made = openApp()
    const tokens = made.sanctum.tokens(made.alice)
    const { id } = (await made.sanctum.createToken(made.alice, 'ci', ['read', 'deploy'], { extra: { team: 1 } }))
      .accessToken
    let edited
    before(made.store.tokens, method, async () => {
      edited = await tokens.update(id, edit)
    })
    const heir = await tokens.rotate(id, { overlap })
    return { edited, heir, listed: await tokens.list() }
  }

  test('leaves no heir of a token that is disabled meanwhile', async () => {
    const { heir, listed } = await race('insert', { disabled: true })
    expect([heir, idsOf(listed)]).toEqual([null, ['1']])
  })

  test.each([{ abilities: ['read'] }, { expiresAt: new Date('2030-01-02') }, { extra: { team: 2 } }])(
    'passes on an edit that came meanwhile: %j',
    async (edit) => {
      const { heir, listed } = await race('insert', edit)
      expect([heir.accessToken, listed.at(-1)]).toMatchObject([edit, edit])
      expect(listed).toHaveLength(overlap === '0s' ? 1 : 2)
    },
  )

  if (overlap !== '0s') return
  test('makes an edit that comes too late give null', async () => {
    const { edited, heir, listed } = await race('delete', { disabled: false })
    expect([edited, idsOf(listed)]).toEqual([null, [heir.accessToken.id]])
  })
})

test('revokeAll goes on when the one token that it saw was rotated under it', async () => {
  const { sanctum, store, alice } = openApp()
  await sanctum.createToken(alice, 'leaked')
  // So it is on PostgreSQL, where a delete sees only the rows from before it began.
  const { deleteAll } = store.tokens
  let escapes = 3
  store.tokens.deleteAll = async (owner) => {
    if (escapes-- <= 0) return deleteAll(owner)
    await sanctum.tokens(alice).rotate((await sanctum.tokens(alice).list())[0].id)
    return 0
  }
  await sanctum.revokeAll(alice)
  expect(await sanctum.tokens(alice).list()).toEqual([])
})
