// Random steps through a network that stalls, drops and delivers late. As a client would, each step tries again until
// it has an answer. A second instance, on a sound connection, then compares the store with a model.
import fc from 'fast-check'
import { sqlStore } from 'sanctum-ts/sql'
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest'
import { emptySqlStore, idsOf, openApp } from '../stores/suites/setup.ts'
import { createApp } from '../support/app.ts'
import { openDatabase, PROGRAMS } from '../support/databases.ts'
import { eventually, lacks } from '../support/programs.ts'
import { FAULTS, OWN, openPool, startProxy } from './proxy.ts'

const SEEDS = process.env.FAULT_SEED ? [Number(process.env.FAULT_SEED)] : [1, 2, 3, 4]
const STEPS = 120

const pick = (list, n) => list[n % list.length]

/** Each step gets `answered`, which runs a call through the faults, and two random numbers. */
function createModel(app) {
  const { sanctum, rows: users } = app
  const tokens = []
  const devices = [0, 1].map(() => ({ browser: app.browser(), user: undefined }))
  const standing = (test = (_) => true) => tokens.filter((token) => !token.isGone && test(token))
  const add = (user, { accessToken, plainTextToken, refreshToken }) =>
    tokens.push({ id: accessToken.id, user, secrets: [plainTextToken], refreshTokens: refreshToken && [refreshToken] })
  const orThrow = (answer) => (answer.status === 503 ? Promise.reject(answer) : answer)
  const ofAny = (test, step) => (answered, a, b) =>
    standing(test).length > 0 && step(pick(standing(test), a), answered, b)
  const isPair = (token) => token.refreshTokens && !token.isDisabled

  const steps = {
    issue: async (answered, a) => add(pick(users, a), await answered(() => sanctum.createToken(pick(users, a), 'ci'))),
    issuePair: async (answered, a) =>
      add(pick(users, a), await answered(() => sanctum.createTokenPair(pick(users, a), 'phone'))),
    use: ofAny(undefined, async (token, answered) => {
      const { status } = await answered(() => app.withToken(token.secrets.at(-1)).then(orThrow))
      expect(status).toBe(token.isDisabled ? 401 : 200)
    }),
    refresh: ofAny(isPair, async (token, answered) => {
      const pair = await answered(() => sanctum.refresh(token.refreshTokens.at(-1)))
      expect(pair).not.toBeNull()
      token.secrets.push(pair.plainTextToken)
      token.refreshTokens.push(pair.refreshToken)
    }),
    replay: ofAny(
      (token) => token.refreshTokens?.length > 1,
      async (token, answered) => {
        expect(await answered(() => sanctum.refresh(token.refreshTokens.at(-2)))).toBeNull()
        token.isGone = true
      },
    ),
    rotate: ofAny(
      (token) => !token.refreshTokens && !token.isDisabled,
      async (token, answered, b) => {
        const overlap = pick(['0s', '30d'], b)
        let tries = 0
        const heir = await answered(() => ++tries && sanctum.tokens(token.user).rotate(token.id, { overlap }))
        // Without an overlap it is a revocation too, and one that has failed may have landed.
        if (heir || tries === 1 || overlap !== '0s') add(token.user, heir)
        token.isGone = overlap === '0s'
      },
    ),
    toggle: ofAny(undefined, async (token, answered) => {
      token.isDisabled = !token.isDisabled
      const edit = () => sanctum.tokens(token.user).update(token.id, { disabled: token.isDisabled })
      expect(await answered(edit)).not.toBeNull()
    }),
    revoke: ofAny(undefined, async (token, answered, b) => {
      const byId = () => sanctum.tokens(token.user).revoke(token.id)
      await answered(pick([byId, () => sanctum.revokeToken(token.secrets.at(-1))], b))
      token.isGone = true
    }),
    revokeOthers: ofAny(undefined, async (kept, answered) => {
      await answered(() => sanctum.tokens(kept.user).revokeAll({ except: kept.id }))
      for (const token of tokens) token.isGone ||= token.user === kept.user && token !== kept
    }),
    async revokeAll(answered, a) {
      const user = pick(users, a)
      await answered(() => sanctum.revokeAll(user))
      for (const token of tokens) token.isGone ||= token.user === user
      for (const device of devices) if (device.user === user) device.user = undefined
    },
    async login(answered, a, b) {
      const [device, user] = [pick(devices, a), pick(users, b)]
      expect((await answered(() => device.browser.logIn(user.email).then(orThrow))).status).toBe(204)
      Object.assign(device, { user, cookies: new Map(device.browser.jar) })
    },
    async logout(answered, a) {
      const device = pick(devices, a)
      if (device.user) await answered(() => device.browser.post('/logout').then(orThrow))
      device.user = undefined
    },
    flush: (answered) => answered(() => sanctum.close()),
  }

  async function compare(witness) {
    const secrets = tokens.flatMap((token) => token.secrets.map((secret) => ({ token, secret })))
    expect(await Promise.all(secrets.map(({ secret }) => witness.works(secret)))).toEqual(
      secrets.map(({ token, secret }) => !token.isGone && !token.isDisabled && secret === token.secrets.at(-1)),
    )
    for (const { user, cookies = [] } of devices) {
      const copy = witness.browser()
      for (const cookie of cookies) copy.jar.set(...cookie)
      expect((await copy.get('/api/user')).json.id).toBe(user?.id)
    }
  }
  return { steps, compare, standing }
}

const WEIGHTS = {
  ...{ issue: 3, issuePair: 4, use: 1, refresh: 9, replay: 1, rotate: 3, toggle: 1 },
  ...{ revoke: 1, revokeOthers: 1, revokeAll: 1, login: 2, logout: 1, flush: 1 },
}
const step = fc.record({
  name: fc.constantFrom(...Object.entries(WEIGHTS).flatMap(([name, weight]) => Array(weight).fill(name))),
  fault: fc.constantFrom(...FAULTS),
  skip: fc.nat(4),
  landsBeforeRetry: fc.boolean(),
  a: fc.nat(59),
  b: fc.nat(59),
})

for (const engine of ['postgres', 'mysql']) {
  describe.skipIf(lacks(...PROGRAMS[engine]))(engine, () => {
    let database
    beforeAll(async () => {
      database = await openDatabase(engine)
    })
    afterAll(() => database.close())

    test.each(SEEDS)(
      'no revoked credential works, no live one is lost, and the app is answered, with seed %i',
      async (seed) => {
        const proxy = await startProxy(database)
        const pool = await openPool(engine, proxy.url, 3)
        onTestFinished(() => pool.end().finally(proxy.close))
        const passwords = { throttle: { limit: 1000 } }
        const store = await emptySqlStore(database)
        const app = createApp({ store: sqlStore(pool), storeTimeout: '150ms', session: { idle: '1d' }, passwords })
        const witness = openApp({ store, now: app.clock.now, trackLastUsed: false, storeTimeout: '1m' })
        const { steps, compare, standing } = createModel(app)

        for (const { name, fault, skip, landsBeforeRetry, a, b } of fc.sample(step, {
          seed,
          numRuns: STEPS,
          unbiased: true,
        })) {
          async function answered(call) {
            proxy.plan(fault, skip)
            for (;;) {
              try {
                return await call().finally(() => proxy.plan())
              } catch (error) {
                if (error.status !== 503) throw error
                if (landsBeforeRetry) await proxy.deliver()
              }
            }
          }
          // Past the window in which a used refresh token is forgiven.
          app.clock.advance('11s')
          const own = () => pool.query(`select 1 as ${OWN}`)
          await Promise.all([steps[name](answered, a, b), own()])
          await proxy.deliver()
          await compare(witness)
          // Old access tokens run out in a long run, which is not what is tested here.
          await database.query(
            "update personal_access_tokens set expires_at = '2031-01-01 00:00:00' where name = 'phone'",
          )
        }

        expect(new Set(proxy.met)).toEqual(new Set(FAULTS))
        await eventually(async () => {
          await app.sanctum.close()
          expect(await app.sanctum.health()).toEqual({ ok: true, failing: [], stalledCalls: 0, pendingWrites: 0 })
          // No token is left that no one received.
          const listed = await Promise.all(app.rows.map((user) => witness.sanctum.tokens(user).list()))
          expect(idsOf(listed.flat()).sort()).toEqual(idsOf(standing()).sort())
        }, 20)
        await compare(witness)
      },
      300_000,
    )
  })
}
