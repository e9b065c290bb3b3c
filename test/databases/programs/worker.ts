// Runs the checks on D1, and answers with their results.
import { drizzle } from 'drizzle-orm/d1'
import { integer, sqliteTable } from 'drizzle-orm/sqlite-core'
import { drizzleUsers, sqlStore } from 'sanctum-ts/sql'
import { shortcutOf } from '../../../src/data/shortcuts.ts'
import { runChecks, statementsPerRequest } from '../support/checks.ts'

const queryOn = (binding) => async (sql) => (await binding.prepare(sql).all()).results

async function over(binding, db) {
  const query = queryOn(binding)
  const isFixed = (handle) => shortcutOf(sqlStore(handle).tokens.findByIds)?.fixed() !== undefined
  return { results: await runChecks({ db, engine: 'sqlite', query }), fixed: [isFixed(db), isFixed(new Proxy(db, {}))] }
}

const ROUTES = {
  '/d1': (env) => over(env.PLAIN, env.PLAIN),
  '/drizzle': (env) => over(env.ORM, drizzle(env.ORM)),
  // What counts the statements is a wrapper, so it needs `scope` where the binding itself does not.
  '/statements'({ PLAIN }) {
    let count = 0
    const db = { prepare: (sql) => ++count && PLAIN.prepare(sql), batch() {}, dump() {} }
    return statementsPerRequest({ db, engine: 'sqlite', query: queryOn(PLAIN) }, { scope: () => 'app' }, () => count)
  },
  '/session': (env) => sqlStore(env.PLAIN.withSession()),
  async '/many-users'(env) {
    await env.ORM.exec('create table people (id integer primary key); insert into people values (1), (250)')
    const users = drizzleUsers(drizzle(env.ORM), sqliteTable('people', { id: integer() }))
    return users.findMany(Array.from({ length: 300 }, (_, id) => String(id)))
  },
}

export default {
  async fetch(request, env) {
    try {
      return Response.json(await ROUTES[new URL(request.url).pathname](env))
    } catch (error) {
      return Response.json({ error: error.message })
    }
  },
}
