// One instance for all requests, as a Worker has it.
import { env, waitUntil } from 'cloudflare:workers'
import pg from 'pg'
import { adapters, sanctumOver } from './app.js'

// A socket belongs to the request that opened it, so the pool must neither reuse one nor make a request wait for one.
const db = new pg.Pool({ connectionString: env.DATABASE_URL, maxUses: 1, max: Infinity })
const sanctum = sanctumOver(db, { storeTimeout: '1m', waitUntil: env.WRITES === 'waitUntil' ? waitUntil : undefined })

export default { fetch: adapters[env.ADAPTER](sanctum) }
