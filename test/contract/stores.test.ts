import { contractSuite } from './suite.ts'

const PROGRAMS = { sqlite: [], postgres: ['postgres'], mysql: ['mariadbd'], redis: ['redis-server'] }

// The process and the servers that it starts are eight hours from UTC, so a time that is bent on the way shows.
for (const [STORE, programs] of Object.entries(PROGRAMS)) {
  contractSuite({ ADAPTER: 'hono', STORE, TZ: 'Asia/Shanghai' }, programs)
}
