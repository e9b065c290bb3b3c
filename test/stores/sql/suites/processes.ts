import { fork } from 'node:child_process'
import { once } from 'node:events'
import { fileURLToPath } from 'node:url'
import { afterAll, afterEach, beforeAll, beforeEach, expect, test } from 'vitest'
import { createBrowser } from '../../../support/app.ts'
import { emptySqlStore, idsOf, times } from '../../suites/setup.ts'
import { introspect } from './migrate.ts'

const ROUNDS = 15
const pathOf = (relative) => fileURLToPath(new URL(relative, import.meta.url))

function startPeer(engine, url, TZ) {
  const child = fork(pathOf('../peer.ts'), [engine, url], {
    execArgv: ['--import', 'tsx'],
    env: { ...process.env, TZ, TSX_TSCONFIG_PATH: pathOf('../../../tsconfig.json') },
    serialization: 'advanced',
  })
  const waiting = []
  const exit = once(child, 'exit')
  child.on('message', ([id, error, value]) => waiting[id](error === null ? value : Promise.reject(new Error(error))))
  const call = (command, ...args) =>
    Promise.race([
      new Promise((resolve) => child.send([waiting.push(resolve) - 1, command, args])),
      exit.then(() => Promise.reject(new Error('the peer has ended'))),
    ])
  async function fetch(request) {
    const init = { method: request.method, headers: [...request.headers], body: (await request.text()) || undefined }
    const { body, ...rest } = await call('fetch', request.url, init)
    return new Response(body || null, rest)
  }
  return { call, fetch, stop: () => child.kill() && exit }
}

/** Two real processes on one database. `url()` is where they find it. One that has no SQL gives `own` parts. */
export function processTests(database, url, own = undefined) {
  let peers
  let a
  let b
  const onBoth = (...call) => Promise.all(peers.map((peer) => peer.call(...call)))
  const spread = (count, call) => times(count, (index) => call(peers[index % 2]))
  const withToken = (peer, token, path = '/api/user') =>
    createBrowser(peer.fetch, { origin: '' }).get(path, { authorization: `Bearer ${token.plainTextToken}` })

  beforeAll(async () => {
    await database().reset()
    peers = ['Asia/Shanghai', 'America/Los_Angeles'].map((zone) => startPeer(database().engine, url(), zone))
    ;[a, b] = peers
  })
  beforeEach(async () => {
    await onBoth('start')
    await (own?.emptyStore() ?? emptySqlStore(database()))
  })
  afterEach(async () => {
    await onBoth('flush')
    expect(await onBoth('errors')).toEqual([[], []])
  })
  afterAll(() => Promise.all(peers.map((peer) => peer.stop())))

  if (!own)
    test('both migrate at once, from nothing and from the table of Sanctum 2', async () => {
      const { engine, reset, query } = database()
      const alone = await introspect(database())
      for (let round = 0; round < 3; round++) {
        await reset()
        await onBoth('migrate')
        expect(await introspect(database())).toBe(alone)
        expect(await query('select version from sanctum_schema')).toEqual([{ version: 1 }])
      }
      await reset(engine === 'sqlite' ? 'sqlite-v2' : engine)
      if (engine !== 'sqlite') await query('alter table personal_access_tokens drop column expires_at')
      await onBoth('migrate')
      expect(await query('select expires_at from personal_access_tokens where id = 1')).toEqual([{ expires_at: null }])
    })

  if (!own)
    test('they agree on every instant, though processes, connections and server are in different zones', async () => {
      expect(new Set([0, ...(await onBoth('offset'))]).size).toBe(3)
      const [now, expiresAt] = [new Date('2030-01-01T00:00:00Z'), new Date('2030-01-01T01:00:00Z')]
      const token = await a.call('createToken', 'ci', ['*'], { expiresAt })
      expect(await b.call('verify', token.plainTextToken)).toMatchObject({ createdAt: now, expiresAt })
      await b.call('flush')
      expect(await a.call('list')).toMatchObject([{ createdAt: now, lastUsedAt: now, expiresAt }])
      expect(await database().query('select created_at, last_used_at, expires_at from personal_access_tokens')).toEqual(
        [{ created_at: '2030-01-01 00:00:00', last_used_at: '2030-01-01 00:00:00', expires_at: '2030-01-01 01:00:00' }],
      )
      await onBoth('advance', '3599s')
      expect(await onBoth('verify', token.plainTextToken)).not.toContain(null)
      await onBoth('advance', '1s')
      expect(await onBoth('verify', token.plainTextToken)).toEqual([null, null])
    })

  test('a token revoked in one is refused by the other at its next request', async () => {
    const token = await a.call('createToken', 'ci')
    expect((await withToken(b, token)).status).toBe(200)
    await a.call('revoke', token.accessToken.id)
    expect((await withToken(b, token)).status).toBe(401)
  })

  test('a session ended in one is refused by the other, whose pending write does not bring it back', async () => {
    const browser = createBrowser(a.fetch)
    await browser.logIn()
    const cookie = `sanctum_session=${browser.jar.get('sanctum_session')}`
    const visit = async () => (await createBrowser(b.fetch).get('/api/user', { cookie })).status
    await onBoth('advance', '5m')
    expect(await visit()).toBe(200)
    await browser.post('/logout')
    expect(await visit()).toBe(401)
    await b.call('flush')
    expect(await visit()).toBe(401)
  })

  test('five failed logins spread over both lock both', async () => {
    const logIn = async (peer, more = {}) => (await createBrowser(peer.fetch).logIn(undefined, more)).status
    for (const peer of [a, b, a, b, a]) expect(await logIn(peer, { password: 'wrong' })).toBe(422)
    expect([await logIn(a), await logIn(b)]).toEqual([429, 429])
    await onBoth('advance', '1m')
    const guesses = await spread(20, (peer) => logIn(peer, { password: 'wrong' }))
    expect(guesses.sort()).toEqual([...Array(5).fill(422), ...Array(15).fill(429)])
  })

  test('of concurrent refreshes exactly one wins', async () => {
    let pair = await a.call('createTokenPair')
    for (let round = 0; round < ROUNDS; round++) {
      const winners = (await spread(6, (peer) => peer.call('refresh', pair.refreshToken))).filter(Boolean)
      expect(winners).toHaveLength(1)
      pair = winners[0]
      expect(await onBoth('verify', pair.plainTextToken)).not.toContain(null)
    }
  })

  test('a revocation that races a refresh leaves nothing alive', async () => {
    for (let round = 0; round < ROUNDS; round++) {
      const pair = await a.call('createTokenPair')
      const refresh = a.call('refresh', pair.refreshToken)
      // Each round lets the refresh get further first.
      for (let step = 0; step < round % 5; step++) await b.call('list')
      expect(await b.call('revoke', pair.accessToken.id)).toBe(true)
      const last = (await refresh) ?? pair
      expect(await onBoth('verify', last.plainTextToken)).toEqual([null, null])
      expect(await b.call('refresh', last.refreshToken)).toBeNull()
      expect(await a.call('list')).toEqual([])
    }
  })

  /** Starts `first` in one process, and `second` in the other once the first has had a lead that varies by round. */
  async function race(round, first, second) {
    const early = a.call(...first)
    for (let step = 0; step < round % 5; step++) await b.call('list')
    return Promise.all([early, b.call(...second)])
  }

  test('within the grace, concurrent refreshes all get the same working pair', async () => {
    await onBoth('start', { refresh: { grace: '1m' } })
    let pair = await a.call('createTokenPair')
    for (let round = 0; round < 10; round++) {
      const pairs = await spread(6, (peer) => peer.call('refresh', pair.refreshToken))
      pair = pairs[0]
      expect(pairs.map((each) => each?.refreshToken)).toEqual(pairs.map(() => pair.refreshToken))
      expect(await onBoth('verify', pair.plainTextToken)).not.toContain(null)
    }
  })

  test.each([
    ['without a grace', {}],
    ['with a grace', { refresh: { grace: '1m' } }],
  ])('a token disabled during a refresh stays out, and refreshes again once it is enabled, %s', async (_, options) => {
    await onBoth('start', options)
    let pair = await a.call('createTokenPair')
    const { id } = pair.accessToken
    for (let round = 0; round < 10; round++) {
      const [next] = await race(round, ['refresh', pair.refreshToken], ['update', id, { disabled: true }])
      pair = next ?? pair
      expect([await a.call('verify', pair.plainTextToken), await b.call('refresh', pair.refreshToken)]).toEqual([
        null,
        null,
      ])
      await a.call('update', id, { disabled: false })
      pair = await b.call('refresh', pair.refreshToken)
      expect(await a.call('verify', pair.plainTextToken)).not.toBeNull()
    }
  })

  test('concurrent edits of different members all hold', async () => {
    const { id } = (await a.call('createToken', 'ci')).accessToken
    for (let round = 0; round < 10; round++) {
      const [name, disabled] = [`name ${round}`, round % 2 === 0]
      await race(round, ['update', id, { name }], ['update', id, { disabled }])
      const [listed] = await a.call('list')
      expect([listed.name, listed.disabled === true]).toEqual([name, disabled])
    }
  })

  test.each(['revokeToken', 'revokeOthers'])('%s leaves nothing of a pair that is being refreshed', async (command) => {
    await onBoth('start', { refresh: { grace: '1m' } })
    const kept = (await a.call('createToken', 'kept')).accessToken
    for (let round = 0; round < 10; round++) {
      const pair = await a.call('createTokenPair')
      const target = command === 'revokeToken' ? pair.refreshToken : kept.id
      const [next, revoked] = await race(round, ['refresh', pair.refreshToken], [command, target])
      expect(Number(revoked)).toBe(1)
      for (const each of [pair, next ?? pair]) expect(await b.call('refresh', each.refreshToken)).toBeNull()
      expect(idsOf(await a.call('list'))).toEqual([kept.id])
    }
  })

  test('concurrent creation never passes the cap', async () => {
    await onBoth('start', { maxTokensPerOwner: 3 })
    for (let round = 0; round < 5; round++) {
      const results = await spread(10, (peer) => peer.call('createToken', 'ci').catch((error) => error))
      const issued = results.flatMap((result) => result.accessToken ?? [])
      expect(results.filter(({ message }) => message?.startsWith('At most 3'))).toHaveLength(10 - issued.length)
      expect([1, 2, 3]).toContain(issued.length)
      expect(idsOf(await a.call('list')).sort()).toEqual(idsOf(issued).sort())
      await b.call('revokeAll')
    }
  })

  test('a rate limit is shared', async () => {
    const token = await a.call('createToken', 'ci')
    const answers = await spread(30, (peer) => withToken(peer, token, '/limited'))
    expect(answers.map(({ status }) => status).sort()).toEqual([...Array(10).fill(200), ...Array(20).fill(429)])
  })

  test('both write the uses of the same tokens at once, and revoke them meanwhile, with no failure', async () => {
    const tokens = (await spread(100, (peer) => peer.call('createToken', 'ci'))).map((each) => each.plainTextToken)
    async function presentAll() {
      await onBoth('advance', '1m')
      await Promise.all([a.call('verifyAll', tokens), b.call('verifyAll', tokens.toReversed())])
    }
    for (let round = 0; round < 5; round++) {
      await presentAll()
      await onBoth('flush')
    }
    const lastUses = own?.lastUses() ?? database().query('select distinct last_used_at from personal_access_tokens')
    expect(await lastUses).toEqual([{ last_used_at: '2030-01-01 00:05:00' }])
    await presentAll()
    const [, revoked] = await Promise.all([onBoth('flush'), b.call('revokeAll')])
    expect(revoked.tokens).toBe(100)
  })
}
