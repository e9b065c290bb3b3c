// An app on PostgreSQL, with sessions there or in Redis. It has no error handling of its own: an unhandled rejection or
// `error` event ends it.
import { serve } from '@hono/node-server'
import { Redis } from 'ioredis'
import pg from 'pg'
import { createClient } from 'redis'
import { redisStore } from 'sanctum-ts/redis'
import { sqlStore, sqlUsers } from 'sanctum-ts/sql'
import { createApp } from '../support/app.ts'

const { POSTGRES_URL, REDIS_URL, SESSIONS } = process.env
const db = new pg.Pool({ connectionString: POSTGRES_URL })
const stores = {
  postgres: () => sqlStore(db),
  ioredis: () => redisStore(new Redis(REDIS_URL), { tokens: sqlStore(db) }),
  redis: async () => redisStore(await createClient({ url: REDIS_URL }).connect(), { tokens: sqlStore(db) }),
}
const store = await stores[SESSIONS]()
await store.migrate()

const { app } = createApp({
  store,
  users: sqlUsers(db),
  now: Date.now,
  onError() {},
  storeTimeout: '1s',
  routes: { tokens: { allowTokens: true } },
})
serve({ fetch: app.fetch, hostname: '127.0.0.1', port: 0 }, ({ port }) => process.send(port))
process.on('disconnect', () => process.exit())
