// Finds the app's users table. Where there is none, it can make a first one. It never writes to one that it found.
import type { Sanctum } from '../../api.ts'
import { instanceOf } from '../../instance.ts'
import { connect } from '../../stores/sql/connection.ts'
import type { Database } from '../../stores/sql/drivers/index.ts'
import { userSourceOf } from '../../stores/sql/source.ts'
import type { Columns } from '../../stores/sql/table.ts'
import { columnsOf, someIds } from '../database.ts'

/** Laravel's name, Prisma's, and TypeORM's. */
const USUAL_NAMES = ['users', 'User', 'user']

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
}

export async function findUsers(db: Database, given: string | undefined): Promise<UsersTable> {
  for (const name of given ? [given] : USUAL_NAMES) {
    const columns = await columnsOf(db, name)
    if (columns.size > 0) return { name, columns }
  }
  return { name: given ?? 'users', columns: new Map() }
}

export async function createUsers(db: Database, name: string, email: string): Promise<UsersTable> {
  const { dialect, run, insert } = connect(db)
  const table = dialect.quote(name)
  const columns = 'name varchar(255) not null, email varchar(255) not null unique, password varchar(255)'
  // No "if not exists": should a table have appeared meanwhile, this fails before the insert.
  await run(`create table ${table} (id ${ID[dialect.name]}, ${columns})`)
  await insert(table, { name: email.split('@')[0], email })
  return { name, columns: await columnsOf(db, name) }
}

/** The id of a user to whom a token can be given, if one is found. Of the app's own provider, only 1 is tried. */
export async function someUserId(sanctum: Sanctum): Promise<string | undefined> {
  const { users } = instanceOf(sanctum).owners
  const source = userSourceOf(users.provider)
  for (const id of source ? await someIds(source.database, source.table, source.idField) : ['1']) {
    if (await users.find(id).catch(() => undefined)) return id
  }
  return undefined
}
