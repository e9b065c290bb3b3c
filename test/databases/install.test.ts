import Libsql from 'libsql'
import { expect, test } from 'vitest'
import { createUserProject } from '../cli/follow.ts'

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
