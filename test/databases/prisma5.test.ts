// Prisma 5 on PostgreSQL. Its native engine is not on npm, so the client runs on the WebAssembly build.
import { execFileSync, execSync } from 'node:child_process'
import { existsSync, mkdirSync, writeFileSync } from 'node:fs'
import { createRequire } from 'node:module'
import { join } from 'node:path'
import { prismaUsers } from 'sanctum-ts/sql'
import { afterAll, beforeAll, describe, expect, test } from 'vitest'
import { createApp, HASH } from '../support/app.ts'
import { handleChecks } from './support/checks.ts'
import { openHandle } from './support/handles.ts'
import { isMissing } from './support/places.ts'
import { HERE } from './support/prisma.ts'

const PACKAGE = join(HERE, 'prisma5')
const cwd = join(PACKAGE, 'generated')
const require = createRequire(join(PACKAGE, 'package.json'))

const SCHEMA = `
generator client {
  provider        = "prisma-client-js"
  output          = "client"
  previewFeatures = ["driverAdapters"]
}
datasource db {
  provider = "postgresql"
  url      = "postgres://127.0.0.1/unused"
}
model User {
  id       Int    @id
  email    String
  password String
  @@map("people")
}`

const LOADER = `import { readFileSync } from 'node:fs'
export default { default: new WebAssembly.Module(readFileSync(new URL('query_engine_bg.wasm', import.meta.url))) }`

function generate() {
  if (!existsSync(join(PACKAGE, 'node_modules')))
    execSync('npm ci --include=dev --no-audit --no-fund', { cwd: PACKAGE })
  mkdirSync(cwd, { recursive: true })
  writeFileSync(join(cwd, 'schema.prisma'), SCHEMA)
  // `generate` starts neither native engine, but would download them unless it is told of some.
  const unused = join(cwd, 'engine.so.node')
  writeFileSync(unused, '')
  const engines = { PRISMA_QUERY_ENGINE_LIBRARY: unused, PRISMA_SCHEMA_ENGINE_BINARY: process.execPath }
  const env = { ...process.env, ...engines, CHECKPOINT_DISABLE: '1' }
  execFileSync(process.execPath, [join(PACKAGE, 'node_modules/prisma/build/index.js'), 'generate'], { cwd, env })
  // Its own loader is for a bundler.
  writeFileSync(join(cwd, 'client/wasm-worker-loader.mjs'), LOADER)
}

function open(connectionString) {
  const pool = new (require('pg').Pool)({ connectionString })
  const adapter = new (require('@prisma/adapter-pg').PrismaPg)(pool)
  const db = new (require(join(cwd, 'client/wasm.js')).PrismaClient)({ adapter })
  return { db, close: () => db.$disconnect().then(() => pool.end()) }
}

describe.skipIf(isMissing('postgres'))('Prisma 5', () => {
  let handle
  beforeAll(async () => {
    generate()
    handle = await openHandle('postgres', open)
    await handle.query(`create table people (id integer primary key, email text, password text);
      insert into people values (1, 'Alice@example.test', '${HASH}')`)
  }, 600_000)
  afterAll(() => handle?.close())

  test('prismaUsers serves a login, a session and a new password', async () => {
    const users = prismaUsers(handle.db, 'user')
    const { browser, errors } = createApp({ users })
    const spa = browser()
    expect([(await spa.logIn()).status, errors]).toEqual([204, []])
    expect((await spa.get('/api/user')).json).toEqual({ id: 1, email: 'Alice@example.test' })
    await users.updatePassword('1', 'new', HASH)
    expect((await spa.get('/api/user')).status).toBe(401)
  })

  test('an extension that could answer from a cache is warned of', () => {
    const extended = handle.db.$extends({ query: { user: { findMany: ({ args, query }) => query(args) } } })
    expect(prismaUsers(extended, 'user').warning).toMatch('caches')
  })

  describe('as a handle', () => {
    for (const check of handleChecks(() => handle)) test(check.name, check.run)
  })
})
