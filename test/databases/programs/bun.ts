// bun.ts ENGINE URL [drizzle]: runs the checks on Bun's SQL, and prints their results as JSON.
import { SQL } from 'bun'
import { drizzle } from 'drizzle-orm/bun-sql'
import { sqlStore } from 'sanctum-ts/sql'
import { shortcutOf } from '../../../src/data/shortcuts.ts'
import { runChecks } from '../support/checks.ts'

const [engine, url, orm] = process.argv.slice(2)
const open = (options = {}) => new SQL(engine === 'sqlite' ? `sqlite://${url}` : url, options)
const [sql, admin] = [open(), open({ max: 1 })]
if (engine === 'mysql') await admin.unsafe("set time_zone = '+00:00'")

const db = orm ? drizzle({ client: sql }) : sql
const results = await runChecks({ db, engine, query: async (text) => [...(await admin.unsafe(text))] })
const isFixed = (handle) => shortcutOf(sqlStore(handle).tokens.findByIds)?.fixed() !== undefined
console.log(JSON.stringify({ results, fixed: [isFixed(db), isFixed(new Proxy(db, {}))] }))
await Promise.all([sql.close(), admin.close()])
