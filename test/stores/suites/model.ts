// Random sequences of steps, played on an app and on a plain model of what should be alive.
import fc from 'fast-check'
import { expect, test } from 'vitest'
import { PASSWORD } from '../../support/app.ts'
import { reaches } from '../../support/tier.ts'
import { openApp } from './setup.ts'

const MINUTE = 60_000
const LENGTH = 40
// The clock moves by tens of minutes, or by 11 s at most 40 times. So it never stops in the minute after the idle
// limit, where either answer is right.
const IDLE = 128 * MINUTE
const SESSION_LIFETIME = 150 * MINUTE
const FAMILY_LIFETIME = 180 * MINUTE
const GRACE = MINUTE
const optionsFor = (hasGrace) => ({
  session: { idle: '128m', lifetime: '150m' },
  refresh: { lifetime: '180m', ...(hasGrace && { grace: '1m' }) },
})

const pick = (list, n) => list[n % list.length]

function createWorld(app, hasGrace) {
  const { sanctum, rows: users, clock } = app
  const { now } = clock
  /** Every row there has been: `{ id, user, secrets, expiresAt, gone, disabled, name, family }`. The last secret is the current one. */
  const tokens = []
  const devices = [0, 1, 2].map(() => ({ browser: app.browser(), session: undefined }))

  const isLive = (token) => !token.gone && !token.disabled && now() < token.expiresAt
  const isLoggedIn = ({ session }) =>
    session !== undefined && now() - session.usedAt < IDLE && now() - session.startedAt < SESSION_LIFETIME
  function add(user, { accessToken, plainTextToken }, expiresAt, family?) {
    const { id, name } = accessToken
    tokens.push({ id, name, user, secrets: [plainTextToken], expiresAt, gone: false, family })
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
      // An overlap shortens the old token's life, but not that of a second heir.
      const inherited = token.overlap?.endsAt === token.expiresAt ? token.overlap.expiryBefore : token.expiresAt
      add(token.user, await rotation, inherited)
      token.expiresAt = Math.min(token.expiresAt, now() + minutes * MINUTE)
      token.overlap = { endsAt: token.expiresAt, expiryBefore: inherited }
      token.gone = minutes === 0
    },
    async refresh(a, b) {
      const token = pick(
        tokens.filter(({ family }) => family),
        a,
      )
      if (!token) return
      const { family } = token
      const age = Math.min(pick([0, 0, 1, 1, 2], b), family.secrets.length - 1)
      const pair = await sanctum.refresh(family.secrets.at(-1 - age))
      const isAlive = !token.gone && now() < family.endsAt
      const isRetry = age === 1 && now() - family.refreshedAt < (hasGrace ? GRACE : 10_000)
      expect(pair !== null).toBe(isAlive && !token.disabled && (age === 0 || (isRetry && hasGrace)))
      if (pair && age === 0) {
        token.secrets.push(pair.plainTextToken)
        token.expiresAt = Math.min(now() + 15 * MINUTE, family.endsAt)
        family.secrets.push(pair.refreshToken)
        family.refreshedAt = now()
      } else if (pair) {
        expect([pair.plainTextToken, pair.refreshToken]).toEqual([token.secrets.at(-1), family.secrets.at(-1)])
      } else if (isAlive && age > 0 && !isRetry) token.gone = true
    },
    async edit(a, b) {
      const token = pick(tokens, a)
      if (!token) return
      const user = b % 7 === 0 ? users.find((each) => each !== token.user) : token.user
      const changes = pick(
        [{ name: `name ${b}` }, { disabled: true }, { disabled: false }, { disabled: !token.disabled }],
        b,
      )
      const edited = await sanctum.tokens(user).update(token.id, changes)
      expect(edited !== null).toBe(!token.gone && user === token.user)
      if (edited) Object.assign(token, changes)
    },
    async moveExpiry(a, b) {
      const token = pick(tokens, a)
      if (!token) return
      const expiresAt = now() + pick([20, 200], b) * MINUTE
      const edit = sanctum.tokens(token.user).update(token.id, { expiresAt: new Date(expiresAt) })
      if (token.gone) return expect(await edit).toBeNull()
      // A family that has ended may have been pruned, which leaves a plain token.
      if (token.family && !token.family.isPruned) return expect(edit).rejects.toMatchObject({ status: 422 })
      await edit
      Object.assign(token, { expiresAt, family: undefined })
    },
    async revokeLeaked(a, b) {
      const token = pick(tokens, a)
      if (!token) return
      const byRefreshToken = token.family && b % 2 === 0
      const secret = pick(byRefreshToken ? token.family.secrets : token.secrets, b >> 1)
      const isKnown = byRefreshToken ? !token.family.isPruned : secret === token.secrets.at(-1)
      expect(await sanctum.revokeToken(secret)).toBe(!token.gone && isKnown)
      token.gone ||= isKnown
    },
    async revokeOthers(a, b) {
      const [kept, user] = [pick(tokens, a), pick(users, b)]
      if (!kept) return
      const doomed = tokens.filter((token) => token.user === user && token !== kept && !token.gone)
      expect(await sanctum.tokens(user).revokeAll({ except: kept.id })).toBe(doomed.length)
      for (const token of doomed) token.gone = true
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
      for (const token of tokens) {
        token.gone ||= token.expiresAt < now() && !(token.family?.endsAt > now())
        if (token.family?.endsAt <= now()) token.family.isPruned = true
      }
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
      const shown = ({ id, name, disabled = false }) => ({ id, name, disabled })
      expect(listed.map(shown)).toEqual(tokens.filter((token) => token.user === user && !token.gone).map(shown))
      expect(sessions).toHaveLength(devices.filter((each) => isLoggedIn(each) && each.session.user === user).length)
    }
  }
  return { steps, compare }
}

const WEIGHTS = {
  ...{ issue: 2, issuePair: 4, use: 2, revoke: 2, rotate: 3, refresh: 9, revokeAll: 1 },
  ...{ edit: 4, moveExpiry: 2, revokeLeaked: 1, revokeOthers: 1 },
  ...{ login: 3, visit: 4, logout: 1, changePassword: 1, prune: 2, flush: 1, wait: 6 },
}
const name = fc.oneof(...Object.entries(WEIGHTS).map(([step, weight]) => ({ weight, arbitrary: fc.constant(step) })))
const sequence = fc.array(fc.tuple(name, fc.nat(59), fc.nat(59)), { maxLength: LENGTH, size: 'max' })

/** All the sequences run under `--all`, and the first fifth of them otherwise. */
export function modelTest(emptyStore, sequences) {
  const numRuns = reaches('all') ? sequences : Math.ceil(sequences / 5)
  test('random sequences of steps leave alive just what the model says', async () => {
    const property = fc.asyncProperty(sequence, fc.boolean(), async (chosen, hasGrace) => {
      const app = openApp({ store: await emptyStore(), ...optionsFor(hasGrace) })
      const { steps, compare } = createWorld(app, hasGrace)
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
