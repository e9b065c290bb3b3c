// An app with a route of its own for each job of an account, written in the most obvious way.
import { createApp, createPeople, PASSWORD } from '../support/app.ts'

export const ALICE = { email: 'alice@example.test', password: PASSWORD }

/** Any code that starts with a 7 is right, and so is one recovery code. */
export const secondFactor = {
  isRequired: (user) => Boolean(user.totp),
  verify: (_, { code, recoveryCode }) =>
    code ? code.replaceAll(' ', '').startsWith('7') : recoveryCode === 'spare-key',
}

/** Each takes the guard, the framework's request and the body's fields, so it serves on every adapter. */
export function jobsOf(sanctum, guard) {
  const tokenFor = async (user) => ({ token: (await sanctum.createToken(user, 'own')).plainTextToken })
  const current = async (c) => (await guard.authenticate(c, { web: true })).user
  const redeemed = async (purpose, ticket) => (await sanctum.tickets(purpose).redeem(ticket))?.user
  const then = (user, next) => (user ? next(user) : { refused: true })
  return {
    signIn: async (c, { email, password }) =>
      then(await guard.attempt(c, email, password), (user) => guard.login(c, user)),
    signInAlone: async (c, { email, password }) =>
      then(await guard.attempt(c, email, password), (user) => sanctum.revokeAll(user).then(() => guard.login(c, user))),
    form: (c, fields) => guard.loginWithPassword(c, fields),
    code: (c, fields) => guard.loginWithSecondFactor(c, fields),
    oauth: (c, { id, options }) => guard.login(c, { id }, options),
    phone: async (c, { email, password, code }) =>
      then(await guard.attempt(c, email, password), async (user) => {
        if (code) await sanctum.confirmSecondFactor(user, { code })
        return tokenFor(user)
      }),
    mint: async (c) => tokenFor(await current(c)),
    again: async (c, options) => guard.login(c, await current(c), options),
    async endOthers(c) {
      const user = await current(c)
      await sanctum.revokeAll(user)
      return guard.login(c, user)
    },
    confirm: (c, { password }) => guard.confirmPassword(c, password),
    async change(c, { present, password }) {
      if (present) await guard.confirmPassword(c, present)
      await guard.changePassword(c, password)
    },
    invite: async (c) => ({ ticket: await sanctum.tickets('link').issue(await current(c)) }),
    link: async (c, { ticket }) => then(await redeemed('link', ticket), (user) => guard.login(c, user)),
    reset: async (c, { ticket, password }) =>
      then(await redeemed('reset', ticket), (user) =>
        sanctum.resetPassword(user, password).then(() => guard.login(c, user)),
      ),
    impersonate: (c, { id, options }) => guard.impersonate(c, { id }, options),
    back: (c) => guard.stopImpersonating(c),
    mail: (c, { key }) => guard.throttle(c, { name: 'mail', limit: 2, window: '1h', key }),
  }
}

export function peopleWhoCanChange() {
  const people = createPeople()
  const users = {
    ...people.users,
    isActive: (user) => !user.banned,
    updatePassword(id, hash, old) {
      const row = people.users.find(id)
      if (row.password === old) row.password = hash
    },
  }
  return { ...people, users }
}

export function createShop(options = {}) {
  const people = peopleWhoCanChange()
  const made = createApp({ users: people.users, ...options, routes: { confirmPassword: true, ...options.routes } })
  const { app, guard, sanctum } = made
  const jobs = jobsOf(sanctum, guard)
  const NEED_LOGIN = ['mint', 'again', 'endOthers', 'invite']
  for (const [name, job] of Object.entries(jobs)) {
    const guards = NEED_LOGIN.includes(name) ? [guard.auth()] : []
    app.post(`/${name}`, ...guards, async (c) => c.json((await job(c, await c.req.json().catch(() => ({})))) ?? {}))
  }
  app.get('/secret', guard.auth({ confirmed: '10m' }), (c) => c.json({}))
  app.get('/who', guard.auth(), (c) => c.json([c.var.auth.user.name, c.var.auth.impersonator?.name ?? null]))

  async function loggedIn(email = ALICE.email, more = {}) {
    const spa = made.browser()
    await spa.logIn(email, more)
    return spa
  }
  async function guest() {
    const spa = made.browser()
    await spa.get('/sanctum/csrf-cookie')
    return spa
  }
  /** The events of these names from now on, as `[name, event]`. */
  function record(...names) {
    const events = []
    for (const name of names) sanctum.on(name, (event) => events.push([name, event]))
    return events
  }
  return { ...made, ...people, loggedIn, guest, record }
}

export const statusOf = async (spa, path = '/api/user') => (await spa.get(path)).status
