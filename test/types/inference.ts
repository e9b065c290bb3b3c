// Compiled by types.test.ts, and never run. A line under @ts-expect-error must fail to compile.
import express from 'express'
import Fastify from 'fastify'
import { Hono } from 'hono'
import type { Pool } from 'pg'
import { type AuthOf, createSanctum, fromEnv, memoryStore, type SanctumOptions } from 'sanctum-ts'
import { sanctumExpress } from 'sanctum-ts/express'
import { sanctumFastify } from 'sanctum-ts/fastify'
import { sanctumFetch } from 'sanctum-ts/fetch'
import { sanctumHono } from 'sanctum-ts/hono'
import { Abilities, Authenticated, RateLimit } from 'sanctum-ts/nest'
import { sanctumNode } from 'sanctum-ts/node'
import { sqlStore, sqlUsers } from 'sanctum-ts/sql'
import { actingAs } from 'sanctum-ts/testing'
import { expectTypeOf } from 'vitest'
import type { Instance } from '../../src/instance.ts'

interface User {
  id: number
  email: string
}
interface Team {
  id: number
  plan: string
}
declare const db: Pool
declare const user: User
declare const team: Team

const sanctum = createSanctum({
  ...fromEnv(),
  store: sqlStore<{ tenant: number }>(db),
  users: sqlUsers<User>(db),
  owners: { team: sqlUsers<Team>(db, { table: 'teams' }) },
  abilities: ['read', 'write'],
  validateToken: (token, owner) => token.extra.tenant === owner.id,
  routes: { mobileToken: { abilities: ({ email }) => (email ? ['read'] : ['*']) }, user: { owners: ['team'] } },
})

declare module 'sanctum-ts' {
  interface Register {
    sanctum: typeof sanctum
  }
}

// The user is inferred on every adapter.
const hono = sanctumHono(sanctum)
new Hono()
  .get('/a', hono.auth(), (c) => c.json(expectTypeOf(c.var.auth.user).toEqualTypeOf<User>()))
  .get('/b/:id', hono.auth(), hono.abilities('read'), (c) => c.json([c.var.auth.user.email, c.req.param('id').length]))
  .get('/c', hono.auth({ owners: ['team'] }), (c) => c.json(expectTypeOf(c.var.auth.user).toEqualTypeOf<Team>()))
  .get('/d', hono.auth({ owners: ['team', 'App\\Models\\User'] }), ({ var: { auth }, text }) =>
    text(auth.ownerType === 'team' ? auth.user.plan : auth.user.email),
  )
  .get('/e', hono.auth({ owners: ['team', 'App\\Models\\User'] }), hono.abilities('read'), (c) =>
    c.json(c.var.auth.ownerType === 'team' ? c.var.auth.user.plan : c.var.auth.user.email),
  )
  .get('/f', hono.auth({ owners: ['team'] }), hono.abilities('read'), (c) => c.json(c.var.auth.user.plan))
const onExpress = sanctumExpress(sanctum)
express()
  .use(onExpress.middleware())
  .get('/:id', onExpress.auth(), (req, res) =>
    res.json([expectTypeOf(req.auth.user).toEqualTypeOf<User | Team>(), req.params.id.length]),
  )
  .use(onExpress.errorHandler())
const onFastify = sanctumFastify(sanctum)
Fastify()
  .register(onFastify.plugin())
  .get(
    '/',
    { onRequest: [onFastify.auth(), onFastify.ability('read')] },
    (request) => request.auth.ownerType === 'team' || expectTypeOf(request.auth.user).toEqualTypeOf<User>(),
  )
sanctumNode(sanctum).auth((_req, _res, auth) => expectTypeOf(auth.user).toEqualTypeOf<User>())
sanctumFetch(sanctum).auth({ owners: ['team'] }, (request, auth) => Response.json([request.url, auth.user.plan]))
expectTypeOf<AuthOf<typeof sanctum>['user']>().toEqualTypeOf<User>()
expectTypeOf<AuthOf<typeof sanctum, 'team'>['user']>().toEqualTypeOf<Team>()
expectTypeOf<keyof SanctumOptions>().toEqualTypeOf<keyof Instance['settings']>()
expectTypeOf(await sanctum.attempt('', '')).toEqualTypeOf<User | null>()

// So is the caller that a rate limit's function gets.
const window = '1m'
const byPlan = (auth: { user: Team }): number => auth.user.plan.length
for (const guard of [hono, onExpress, onFastify]) {
  guard.rateLimit({ window, limit: (auth) => (auth.ownerType === 'team' ? byPlan(auth) : auth.user.email.length) })
}
RateLimit({ window, limit: (auth) => (auth.ownerType === 'team' ? byPlan(auth) : auth.user.email.length) })
hono.auth({ rateLimit: { window, limit: (auth) => auth.user.email.length } })
onExpress.auth({ owners: ['team'], rateLimit: { window, limit: (auth) => auth.user.plan.length } })
onFastify.auth({ rateLimit: { window, limit: async (auth) => auth.user.email.length } })
Authenticated({ owners: ['team'], rateLimit: { window, limit: (auth) => auth.user.plan.length } })
sanctumNode(sanctum).auth({ rateLimit: { window, limit: (auth) => auth.user.email.length } }, () => {})
sanctumFetch(sanctum).auth({ rateLimit: { window, limit: (auth) => auth.user.email.length } }, () => new Response())
// @ts-expect-error a user has no plan
hono.auth({ rateLimit: { window, limit: (auth) => auth.user.plan.length } })
// @ts-expect-error a user has no plan
RateLimit({ window, limit: (auth) => auth.user.plan.length })

// So is one from a plain function, and nothing becomes `any`.
const plain = createSanctum({ store: memoryStore(), users: { find: async (id) => (id ? { id, admin: true } : null) } })
expectTypeOf((await plain.verifyToken(''))?.user).toEqualTypeOf<{ id: string; admin: boolean } | undefined>()
new Hono().get('/', sanctumHono(plain).abilities('any string'), (c) =>
  c.json(expectTypeOf(c.var.auth.user.admin).toBeBoolean()),
)
await plain.createToken({ id: '1', admin: false }, 'ci', ['any string'])
const untyped = createSanctum({ store: sqlStore(db), users: sqlUsers(db) })
expectTypeOf((await untyped.verifyToken(''))?.user.name).toBeUnknown()

const auth = await sanctum.verifyToken('')
if (auth?.credential.type === 'token') expectTypeOf(auth.credential.token.extra.tenant).toBeNumber()
sanctum.channel('orders.{id}.{line}', (member, params) => {
  expectTypeOf(params).toEqualTypeOf<{ id: string; line: string }>()
  return expectTypeOf(member).toEqualTypeOf<User>()
})

await sanctum.createToken(user, 'ci', ['read', '*'], { extra: { tenant: 1 } })
await sanctum.owner('team').createToken(team, 'ci')
// @ts-expect-error a misspelt ability
await sanctum.createToken(user, 'ci', ['raed'])
// @ts-expect-error a misspelt ability
hono.abilities('read', 'wirte')
// @ts-expect-error a misspelt ability
onExpress.ability('raed')
// @ts-expect-error a misspelt ability
onFastify.auth({ abilities: ['raed'] })
// @ts-expect-error a misspelt ability
Abilities('raed')
// @ts-expect-error a misspelt ability
auth?.tokenCan('raed')
// @ts-expect-error a misspelt ability
actingAs(sanctum, user, ['raed'])
createSanctum({
  store: memoryStore(),
  users: sqlUsers(db),
  abilities: ['read'],
  // @ts-expect-error a misspelt ability
  routes: { mobileToken: { abilities: ['raed'] } },
})
// @ts-expect-error a team is no user
await sanctum.createToken(team, 'ci')
// @ts-expect-error an unknown owner type
hono.auth({ owners: ['taem'] })
// @ts-expect-error a duration needs its unit
await sanctum.createToken(user, 'ci', ['read'], { expiresIn: '30' })
// @ts-expect-error an unknown column
await sanctum.createToken(user, 'ci', ['read'], { extra: { tennant: 1 } })
