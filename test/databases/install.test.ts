import Libsql from 'libsql'
import { describe, expect, test } from 'vitest'
import { createUserProject } from '../cli/follow.ts'
import { ANN, adopt, dotenv, HASH, tsconfig } from '../cli/stack.ts'
import { openDatabase } from '../support/databases.ts'
import { lacks } from '../support/programs.ts'

const FILES = {
  '.env': 'DATABASE_URL=file:shop.db',
  'tsconfig.json': '{}',
  'drizzle.config.ts':
    "export default { dialect: 'sqlite', schema: './src/db/schema.ts', dbCredentials: { url: 'file:shop.db' } }",
  'src/db/schema.ts': `import { sqliteTable, text } from 'drizzle-orm/sqlite-core'
export const users = sqliteTable('users', { id: text().primaryKey().notNull() })`,
  'src/db/index.ts': `import { drizzle } from 'drizzle-orm/libsql'
export const database = drizzle('file:shop.db')`,
}

test('install in a Drizzle project uses its client, and leaves the tables to drizzle-kit', {
  timeout: 240_000,
}, async ({ onTestFinished }) => {
  const packages = ['drizzle-orm', 'drizzle-kit', '@libsql/client', 'tsx']
  const project = createUserProject(onTestFinished, { from: 'test/databases', packages, files: FILES })
  const db = new Libsql(project.path('shop.db'))
  onTestFinished(() => void db.close())
  db.exec("create table `users` (`id` text primary key not null); insert into users values ('ann')")

  const advice = await project.install()
  expect(db.prepare("select name from sqlite_master where type = 'table'").all()).toEqual([{ name: 'users' }])
  expect(project.read(advice.config)).toContain("import { database as db } from './db/index.js'")
  expect(await project.follow(advice)).toEqual({ user: { id: 'ann' }, guest: 401 })
})

describe('an app with its own users gets a token, a login and a clean doctor', { timeout: 400_000 }, () => {
  async function withUsers(engine, onTestFinished, table, columns) {
    const database = await openDatabase(engine)
    onTestFinished(() => database.close())
    await database.query(`create table ${table} (${columns}, salary integer)`)
    await database.query(`insert into ${table} values (7, 'ann', ?, ?, 1)`, [ANN.email, HASH])
    const storedHash = async () => Object.values((await database.query(`select * from ${table}`))[0])[3]
    return { url: database.server.url, storedHash }
  }

  test.skipIf(lacks('mariadbd'))('with Fastify and Knex', async ({ onTestFinished }) => {
    const columns = 'user_id integer primary key, username varchar(99), mail varchar(99) unique, pw_hash varchar(99)'
    const { url, storedHash } = await withUsers('mysql', onTestFinished, 'users', columns)
    const project = createUserProject(onTestFinished, {
      from: 'test/databases',
      packages: ['fastify', 'knex', 'mysql2', 'tsx', '@types/node'],
      files: {
        '.env': dotenv(url, 'MYSQL_HOST', 'MYSQL_PORT', 'MYSQL_USER', 'MYSQL_DATABASE'),
        'tsconfig.json': tsconfig(),
        // As Fastify's plugins do, it leaves the variables to whoever starts the app.
        'src/db.ts':
          "import knex from 'knex'\nexport const db = knex({ client: 'mysql2', connection: { host: process.env.MYSQL_HOST } })",
      },
    })
    await adopt(project, { user_id: 7, username: 'ann', mail: ANN.email }, { storedHash })
  })

  test.skipIf(lacks('postgres'))('with NestJS and TypeORM', async ({ onTestFinished }) => {
    const columns = '"userId" serial primary key, "firstName" text, email text unique, "hashedPassword" text'
    const { url, storedHash } = await withUsers('postgres', onTestFinished, '"user"', columns)
    const nest = ['@nestjs/core', '@nestjs/common', '@nestjs/platform-express', 'express']
    const project = createUserProject(onTestFinished, {
      from: 'test/databases',
      packages: [...nest, 'typeorm', 'pg', 'tsx', '@types/node', '@types/pg'],
      type: 'commonjs',
      files: {
        '.env': `DATABASE_TYPE=postgres\n${dotenv(url, 'DATABASE_HOST', 'DATABASE_PORT', 'DATABASE_USERNAME', 'DATABASE_NAME')}`,
        'tsconfig.json': tsconfig({ experimentalDecorators: true, declaration: true }),
        'src/.keep': '',
      },
    })
    await adopt(project, { userId: 7, firstName: 'ann', email: ANN.email }, { storedHash })
  })

  test.skipIf(lacks('postgres'))("with Express and the app's own Sequelize", async ({ onTestFinished }) => {
    const columns = 'id serial primary key, name text, email text unique, password text'
    const { url, storedHash } = await withUsers('postgres', onTestFinished, '"Users"', columns)
    const project = createUserProject(onTestFinished, {
      from: 'test/databases',
      packages: ['express', 'sequelize', 'pg', 'tsx', '@types/node', '@types/express'],
      files: {
        'tsconfig.json': tsconfig(),
        'src/database.ts': `import { Sequelize } from 'sequelize'\nexport const sequelize = new Sequelize('${url}', { logging: false })`,
      },
    })
    await adopt(project, { id: 7, name: 'ann', email: ANN.email }, { storedHash })
    expect(project.read('src/sanctum.config.ts')).toContain('import { sequelize as db }')
  })
})
