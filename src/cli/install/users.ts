// Finds the app's users table. Where there is none, it can make a first one. It never writes to one that it found.

import type { Sanctum } from '../../api.ts'
import { instanceOf } from '../../instance.ts'
import { connect } from '../../stores/sql/connection.ts'
import type { Database } from '../../stores/sql/drivers/index.ts'
import type { Columns } from '../../stores/sql/table.ts'
import { sqlUsers, type UntypedRow } from '../../stores/sql/tables/users.ts'
import { columnsOf, someIds, someOwnerIds } from '../database.ts'

/** Laravel's name, Prisma's, TypeORM's and Sequelize's. */
export const USUAL_NAMES = ['users', 'User', 'user', 'Users']

const PRIMARY_KEY = {
  postgres: `select attname::text as name from pg_index join pg_attribute on attrelid = indrelid and attnum = any(indkey)
    where indrelid = to_regclass(?::text) and indisprimary`,
  mysql: `select cast(column_name as char) as name from information_schema.columns
    where table_schema = coalesce(?, database()) and table_name = ? and column_key = 'PRI'`,
  sqlite: 'select name from pragma_table_info(?) where pk > 0',
}

const ID = {
  postgres: 'bigserial primary key',
  mysql: 'bigint unsigned not null auto_increment primary key',
  // Without autoincrement a new user could get a deleted one's id, and so its tokens.
  sqlite: 'integer primary key autoincrement not null',
}

export interface UsersTable {
  name: string
  /** Empty if the table is not there. */
  columns: Columns
  /** The one column that tells users apart, if there is one. */
  key: string | undefined
}

async function keyOf(db: Database, table: string, columns: Columns): Promise<string | undefined> {
  const { dialect, run } = connect(db)
  const parts = table.split('.')
  const values = { postgres: [dialect.quote(table)], mysql: [parts.at(-2) ?? null, parts.at(-1)], sqlite: [table] }
  const { rows } = await run(PRIMARY_KEY[dialect.name], values[dialect.name])
  // A view has no primary key.
  if (rows.length === 0) return columns.has('id') ? 'id' : undefined
  return rows.length === 1 ? String(rows[0]?.name) : undefined
}

export const noUsers = (name = 'users'): UsersTable => ({ name, columns: new Map(), key: 'id' })

/** The oldest and the newest. */
export async function someRows(db: Database, { name, key }: UsersTable): Promise<UntypedRow[]> {
  const ids = key ? await someIds(db, name, key) : []
  return ids.length > 0 ? [...((await sqlUsers(db, { table: name, idField: key }).findMany?.(ids)) ?? [])] : []
}

export async function findUsers(db: Database, given: string | undefined): Promise<UsersTable> {
  for (const name of given ? [given] : USUAL_NAMES) {
    const columns = await columnsOf(db, name)
    if (columns.size > 0) return { name, columns, key: await keyOf(db, name, columns) }
  }
  return noUsers(given)
}

export async function createUsers(db: Database, name: string, email: string): Promise<UsersTable> {
  const { dialect, run, insert } = connect(db)
  const table = dialect.quote(name)
  const columns = 'name varchar(255) not null, email varchar(255) not null unique, password varchar(255)'
  // No "if not exists": should a table have appeared meanwhile, this fails before the insert.
  await run(`create table ${table} (id ${ID[dialect.name]}, ${columns})`)
  await insert(table, { name: email.split('@')[0], email })
  return { name, columns: await columnsOf(db, name), key: 'id' }
}

/** The id of a user to whom a token can be given, if one is found. */
export async function someUserId(sanctum: Sanctum): Promise<string | undefined> {
  const { users } = instanceOf(sanctum).owners
  for (const id of await someOwnerIds(users.provider)) {
    if (await users.find(id).catch(() => undefined)) return id
  }
  return undefined
}
