import { memoryStore } from 'sanctum-ts'
import { describe, expect, test } from 'vitest'
import { createApp } from '../support/app.ts'

function withoutPages() {
  const store = memoryStore()
  for (const part of [store.tokens, store.sessions]) part.listPage = undefined
  return store
}

describe.each([
  ['that reads pages', memoryStore],
  ['that reads whole lists alone', withoutPages],
])('on a store %s', (_, makeStore) => {
  /** Twelve tokens, and twelve live sessions between which lie sessions that have run out. */
  async function setUp() {
    const made = createApp({ store: makeStore() })
    const { sanctum, alice, browser, clock } = made
    let spa
    for (let n = 0; n < 12; n++) {
      await sanctum.createToken(alice, 'ci')
      await browser().logIn()
      spa = browser()
      await spa.logIn(undefined, { remember: true })
      if (n % 2) clock.advance('1s')
    }
    clock.advance('3h')
    return { ...made, spa }
  }

  test.each(['tokens', 'sessions'])(
    'pages of %s add up to the whole list, though the last one seen is revoked',
    async (kind) => {
      const { sanctum, alice } = await setUp()
      const owned = sanctum[kind](alice)
      const whole = await owned.list()
      const pages = [await owned.list({ limit: 5 })]
      while (pages.at(-1).length === 5) {
        const after = pages.at(-1).at(-1)
        await owned.revoke(after.id)
        pages.push(await owned.list({ limit: 5, after }))
      }
      expect([pages.map(({ length }) => length), pages.flat()]).toEqual([[5, 5, 2], whole])
    },
  )

  test.each(['/api/tokens', '/api/sessions'])('%s links each full page to the next', async (path) => {
    const { spa } = await setUp()
    const ids = []
    for (let query = '?limit=5'; query; ) {
      const { json, headers } = await spa.get(path + query)
      ids.push(...json.map(({ id }) => id))
      query = /^<(.*)>; rel="next"$/.exec(headers.get('link'))?.[1]
    }
    expect([ids.length, ids]).toEqual([12, (await spa.get(path)).json.map(({ id }) => id)])
    expect((await spa.get(`${path}?limit=0`)).status).toBe(422)
  })
})

test('expiringTokens gives the live tokens of all owners that end soon, by either limit, and each once', async () => {
  const { sanctum, alice, bob, clock } = createApp({ expiration: '30d' })
  await sanctum.createToken(alice, 'old')
  await sanctum.createToken(alice, 'old with an expiry', ['*'], { expiresIn: '31d' })
  await sanctum.createToken(alice, 'expired', ['*'], { expiresIn: '1d' })
  clock.advance('25d')
  for (let n = 0; n < 600; n++) await sanctum.createToken(bob, 'soon', ['*'], { expiresIn: '7d' })
  await sanctum.createToken(bob, 'later', ['*'], { expiresIn: '8d' })
  await sanctum.createTokenPair(bob, 'renewed')
  await sanctum.tokens(bob).update(4, { disabled: true })

  const names = []
  for await (const { name } of sanctum.expiringTokens({ within: '7d' })) names.push(name)
  expect(names).toEqual([...Array(599).fill('soon'), 'old', 'old with an expiry'])
})
