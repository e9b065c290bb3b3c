// Random sequences of steps, played on an app and on a plain model of what should be alive.
import fc from 'fast-check'
import { expect, test } from 'vitest'
import { PASSWORD } from '../../support/app.ts'
import { idsOf, openApp } from './setup.ts'

const MINUTE = 60_000
const LENGTH = 40
// The clock moves by tens of minutes, or by 11 s at most 40 times. So it never stops in the minute after the idle
// limit, where either answer is right.
const IDLE = 128 * MINUTE
const SESSION_LIFETIME = 150 * MINUTE
const FAMILY_LIFETIME = 180 * MINUTE
const OPTIONS = { session: { idle: '128m', lifetime: '150m' }, refresh: { lifetime: '180m' } }

const pick = (list, n) => list[n % list.length]

function createWorld(app) {
  const { sanctum, rows: users, clock } = app
  const { now } = clock
  /** Every row there has been: `{ id, user, secrets, expiresAt, gone, family }`. The last secret is the current one. */
  const tokens = []
  const devices = [0, 1, 2].map(() => ({ browser: app.browser(), session: undefined }))

  const isLive = (token) => !token.gone && now() < token.expiresAt
  const isLoggedIn = ({ session }) =>
    session !== undefined && now() - session.usedAt < IDLE && now() - session.startedAt < SESSION_LIFETIME
  function add(user, { accessToken, plainTextToken }, expiresAt, family?) {
    tokens.push({ id: accessToken.id, user, secrets: [plainTextToken], expiresAt, gone: false, family })
  }
  function endSessions(user) {
    for (const device of devices) if (device.session?.user === user) device.session = undefined
  }

  const steps = {
    async issue(a, b) {
      const minutes = pick([20, 200, Infinity], b)
      const expiry = minutes === Infinity ? {} : { expiresIn: `${minutes}m` }
      add(pick(users, a), await sanctum.createToken(pick(users, a), 'ci', ['*'], expiry), now() + minutes * MINUTE)
    },
    async issuePair(a) {
      const pair = await sanctum.createTokenPair(pick(users, a), 'phone')
      add(pick(users, a), pair, now() + 15 * MINUTE, { secrets: [pair.refreshToken], endsAt: now() + FAMILY_LIFETIME })
    },
    async use(a) {
      const token = pick(tokens, a)
      if (!token) return
      const { json } = await app.withToken(token.secrets.at(-1))
      expect(json.id).toBe(isLive(token) ? token.user.id : undefined)
    },
    async revoke(a, b) {
      const [token, user] = [pick(tokens, a), pick(users, b)]
      if (!token) return
      expect(await sanctum.tokens(user).revoke(token.id)).toBe(!token.gone && token.user === user)
      token.gone ||= token.user === user
    },
    async rotate(a, b) {
      const [token, minutes] = [pick(tokens, a), pick([0, 30], b)]
      if (!token) return
      const rotation = sanctum.tokens(token.user).rotate(token.id, { overlap: `${minutes}m` })
      if (!isLive(token)) return expect(await rotation).toBeNull()
      if (token.family) return expect(rotation).rejects.toMatchObject({ status: 422 })
      add(token.user, await rotation, token.expiresAt)
      token.expiresAt = Math.min(token.expiresAt, now() + minutes * MINUTE)
      token.gone = minutes === 0
    },
    async refresh(a, b) {
      const token = pick(
        tokens.filter(({ family }) => family),
        a,
      )
      if (!token) return
      const { family } = token
      const age = Math.min(pick([0, 0, 1, 2], b), family.secrets.length - 1)
      const pair = await sanctum.refresh(family.secrets.at(-1 - age))
      const isAlive = !token.gone && now() < family.endsAt
      expect(pair !== null).toBe(isAlive && age === 0)
      if (pair) {
        token.secrets.push(pair.plainTextToken)
        token.expiresAt = Math.min(now() + 15 * MINUTE, family.endsAt)
        family.secrets.push(pair.refreshToken)
        family.refreshedAt = now()
      } else if (isAlive && (age > 1 || now() - family.refreshedAt >= 10_000)) token.gone = true
    },
    async login(a, b) {
      const [device, user] = [pick(devices, a), pick(users, b)]
      expect((await device.browser.logIn(user.email)).status).toBe(204)
      device.session = { user, startedAt: now(), usedAt: now() }
    },
    async visit(a) {
      const device = pick(devices, a)
      const { json } = await device.browser.get('/api/user')
      expect(json.id).toBe(isLoggedIn(device) ? device.session.user.id : undefined)
      if (isLoggedIn(device)) device.session.usedAt = now()
    },
    async logout(a) {
      const device = pick(devices, a)
      const copy = new Map(device.browser.jar)
      expect((await device.browser.post('/logout')).status).toBe(isLoggedIn(device) ? 204 : 401)
      device.session = undefined
      // Later steps go on with a copy of the old cookie.
      for (const [name, value] of copy) device.browser.jar.set(name, value)
    },
    async changePassword(a) {
      pick(users, a).password = await sanctum.hashPassword(PASSWORD)
      endSessions(pick(users, a))
    },
    async revokeAll(a) {
      await sanctum.revokeAll(pick(users, a))
      for (const token of tokens) token.gone ||= token.user === pick(users, a)
      endSessions(pick(users, a))
    },
    async prune() {
      await sanctum.pruneExpired({ hours: 0 })
      for (const token of tokens) token.gone ||= token.expiresAt < now() && !(token.family?.endsAt > now())
    },
    flush: () => sanctum.close(),
    wait: (a) => clock.advance(pick(['11s', '11s', '10m', '20m', '70m', '130m'], a)),
  }

  async function compare() {
    const secrets = tokens.flatMap((token) => token.secrets.map((secret) => ({ token, secret })))
    expect(await Promise.all(secrets.map(({ secret }) => app.works(secret)))).toEqual(
      secrets.map(({ token, secret }) => isLive(token) && secret === token.secrets.at(-1)),
    )
    for (const user of users) {
      const [listed, sessions] = await Promise.all([sanctum.tokens(user).list(), sanctum.sessions(user).list()])
      expect(idsOf(listed)).toEqual(idsOf(tokens.filter((token) => token.user === user && !token.gone)))
      expect(sessions).toHaveLength(devices.filter((each) => isLoggedIn(each) && each.session.user === user).length)
    }
  }
  return { steps, compare }
}

const WEIGHTS = {
  ...{ issue: 2, issuePair: 2, use: 2, revoke: 2, rotate: 3, refresh: 6, revokeAll: 1 },
  ...{ login: 3, visit: 4, logout: 1, changePassword: 1, prune: 2, flush: 1, wait: 6 },
}
const name = fc.oneof(...Object.entries(WEIGHTS).map(([step, weight]) => ({ weight, arbitrary: fc.constant(step) })))
const sequence = fc.array(fc.tuple(name, fc.nat(59), fc.nat(59)), { maxLength: LENGTH, size: 'max' })

export function modelTest(emptyStore, numRuns) {
  test('random sequences of steps leave alive just what the model says', async () => {
    const property = fc.asyncProperty(sequence, async (chosen) => {
      const app = openApp({ store: await emptyStore(), ...OPTIONS })
      const { steps, compare } = createWorld(app)
      for (const [step, a, b] of chosen) {
        await steps[step](a, b)
        await compare()
      }
      await app.sanctum.close()
      expect(app.errors).toEqual([])
    })
    await fc.assert(property, { seed: 20301, numRuns, unbiased: true })
  }, 180_000)
}
