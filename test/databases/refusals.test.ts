// Handles that we cannot use are refused at start-up. None of them is connected to anything.
import { createRequire } from 'node:module'
import { join } from 'node:path'
import { memoryStore } from 'sanctum-ts'
import { laravelSession } from 'sanctum-ts/laravel'
import { redisStore } from 'sanctum-ts/redis'
import { sqlStore, sqlUsers } from 'sanctum-ts/sql'
import { describe, expect, test } from 'vitest'
import { compile } from '../support/compile.ts'
import { HERE } from './support/prisma.ts'

const require = createRequire(import.meta.url)
const NOWHERE = { host: '127.0.0.1', port: 1 }
const sequelize = (options) => new (require('sequelize').Sequelize)({ ...NOWHERE, ...options })

describe('a database that is not supported is refused by name, with the way out', () => {
  test.each([
    ['a fork of sqlite3', () => new (require('@appthreat/sqlite3').Database)(':memory:'), /from sqlite3.*Use libsql/],
    ['libsql/promise', () => new (require('libsql/promise'))(':memory:'), /from libsql\/promise.*Import 'libsql'/],
    ['a mariadb pool', () => require('mariadb').createPool({ ...NOWHERE, minimumIdle: 0 }), /from mariadb.*Use mysql2/],
    ['a mysql pool', () => require('mysql').createPool(NOWHERE), /from mysql,.*Use mysql2/],
    ['a mysql connection', () => require('mysql').createConnection(NOWHERE), /from mysql,.*Use mysql2/],
    ['a part of a mysql2 cluster', () => require('mysql2').createPoolCluster().of('*'), /pool cluster.*primary/],
    ['pg-promise', () => require('pg-promise')()(NOWHERE), /from pg-promise.*db\.\$pool/],
    [
      'Sequelize with prependSearchPath',
      () => sequelize({ dialect: 'postgres', dialectOptions: { prependSearchPath: true } }),
      /prependSearchPath.*pg pool/,
    ],
    ['Sequelize with a schema on MySQL', () => sequelize({ dialect: 'mysql', schema: 'a' }), /only on PostgreSQL/],
    ['Sequelize over mariadb, which counts other rows', () => sequelize({ dialect: 'mariadb' }), /foundRows: true/],
    ['Knex over mysql', () => require('knex')({ client: 'mysql' }), /Knex over mysql\..*mysql2/],
    [
      'an EntityManager',
      () => new (require('typeorm').DataSource)({ type: 'postgres' }).manager,
      /Pass the DataSource/,
    ],
    [
      'TypeORM on CockroachDB',
      () => new (require('typeorm').DataSource)({ type: 'cockroachdb' }),
      /TypeORM on cockroachdb/,
    ],
    [
      "Drizzle's proxy driver",
      () => require('drizzle-orm/pg-proxy').drizzle(() => {}),
      /Drizzle's driver must be.*SqlDriver/,
    ],
    [
      'postgres.js 3 with a row transform',
      () => require('postgres3')({ transform: { row: Object } }),
      /transform\.row/,
    ],
  ])('%s', async (_, open, message) => {
    const db = open()
    expect(() => sqlStore(db)).toThrow(message)
    expect(() => sqlUsers(db)).toThrow(message)
    expect(() => laravelSession({ key: 'k'.repeat(32), cookieName: 'a', sessions: { database: db } })).toThrow(message)
    await db.end?.(() => {})
  })
})

describe('a Redis client that is not supported is refused by name, with the way out', () => {
  test.each([
    [
      '@upstash/redis',
      () => new (require('@upstash/redis').Redis)({ url: 'https://127.0.0.1:1', token: 'none' }),
      /@upstash\/redis.*ioredis/,
    ],
    ['redis 4 in legacy mode', () => require('redis4').createClient({ legacyMode: true }), /legacy mode.*client\.v4/],
    ["redis's legacy()", () => require('redis').createClient().legacy(), /legacy mode.*legacy\(\)/],
  ])('%s', (_, open, message) => {
    expect(() => redisStore(open(), { tokens: memoryStore() })).toThrow(message)
  })
})

test('the types take each supported handle, refuse the others, and make auth.user the row of the ORM', () => {
  expect(compile(join(HERE, 'types'))).toBe('')
})
