import type { Connection } from './connection.ts'
import type { DialectName } from './drivers/index.ts'
import { describe } from './table.ts'

const VERSION = 1
const ATTEMPTS = 8

export const RUN_MIGRATE = 'Run `npx sanctum migrate`, or call migrate() on the store.'

export const OWNER_ID_TYPES = ['bigint', 'uuid', 'ulid', 'string'] as const
export type OwnerIdType = (typeof OWNER_ID_TYPES)[number]

// Column types as Laravel's schema builder writes them.
const TYPES: Record<DialectName, Record<OwnerIdType | 'id' | 'hash' | 'time', string>> = {
  postgres: {
    id: 'bigserial primary key',
    hash: 'varchar(64)',
    time: 'timestamp(0) without time zone',
    bigint: 'bigint',
    uuid: 'uuid',
    ulid: 'char(26)',
    string: 'varchar(255)',
  },
  mysql: {
    id: 'bigint unsigned not null auto_increment primary key',
    hash: 'varchar(64)',
    time: 'timestamp null',
    bigint: 'bigint unsigned',
    uuid: 'char(36)',
    ulid: 'char(26)',
    string: 'varchar(255)',
  },
  sqlite: {
    id: 'integer primary key autoincrement not null',
    hash: 'varchar',
    time: 'datetime',
    bigint: 'integer',
    uuid: 'varchar',
    ulid: 'varchar',
    string: 'varchar',
  },
}

interface Table {
  name: string
  columns: string[]
  unique?: string
  indexes?: string[][]
  /** MySQL only. */
  collation?: string
}

// Our own tables hold times as milliseconds since 1970, which no time zone can bend.
const OWN_TABLES: Table[] = [
  {
    name: 'sanctum_sessions',
    columns: [
      'id varchar(64) not null primary key',
      'owner_type varchar(255) not null',
      'owner_id varchar(255) not null',
      'password_tie varchar(64) not null',
      'remember smallint not null',
      'address varchar(255)',
      'user_agent text',
      'created_at bigint not null',
      'last_used_at bigint not null',
      'keep_for bigint not null',
      'expires_at bigint not null',
    ],
    indexes: [['owner_type', 'owner_id']],
  },
  {
    name: 'sanctum_families',
    columns: [
      'id varchar(64) not null primary key',
      'token_table varchar(255) not null',
      'token_id bigint not null',
      'token_hash varchar(64) not null',
      'hash varchar(64) not null',
      'previous_hash varchar(64)',
      'refreshed_at bigint not null',
      'expires_at bigint not null',
    ],
    indexes: [['token_id']],
  },
  {
    name: 'sanctum_throttles',
    columns: ['id varchar(64) not null primary key', 'hits integer not null', 'resets_at bigint not null'],
  },
  { name: 'sanctum_schema', columns: ['version integer not null primary key'] },
]

const NOTES: Table = {
  name: 'sanctum_notes',
  columns: ['id varchar(64) not null primary key', 'note varchar(255) not null', 'expires_at bigint not null'],
}

function tokenTable(dialect: DialectName, name: string, ownerIdType: OwnerIdType): Table {
  const types = TYPES[dialect]
  return {
    name,
    columns: [
      `id ${types.id}`,
      `tokenable_type ${types.string} not null`,
      `tokenable_id ${types[ownerIdType]} not null`,
      'name text not null',
      `token ${types.hash} not null`,
      'abilities text',
      ...['last_used_at', 'expires_at', 'created_at', 'updated_at'].map((column) => `${column} ${types.time}`),
    ],
    unique: 'token',
    indexes: [['tokenable_type', 'tokenable_id'], ['expires_at']],
    collation: 'utf8mb4_unicode_ci',
  }
}

function creation({ dialect }: Connection, { name, columns, unique, indexes = [], collation }: Table): string[] {
  const table = dialect.quote(name)
  const named = (...parts: string[]): string => dialect.quote([name.split('.').at(-1), ...parts].join('_').slice(-63))
  const create = (lines: string[]): string => `create table if not exists ${table} (\n  ${lines.join(',\n  ')}\n)`
  const index = (kind: 'index' | 'unique', on: string[]): string =>
    `create ${kind === 'unique' ? 'unique ' : ''}index if not exists ${named(...on, kind)} on ${table} (${on.join(', ')})`
  const constraint = unique ? [`constraint ${named(unique, 'unique')} unique (${unique})`] : []

  if (dialect.name === 'mysql') {
    const keys = indexes.map((on) => `key ${named(...on, 'index')} (${on.join(', ')})`)
    return [
      `${create([...columns, ...constraint, ...keys])} default charset utf8mb4 collate ${collation ?? 'utf8mb4_bin'}`,
    ]
  }
  const plain = indexes.map((on) => index('index', on))
  // Sent as one, they are one transaction: a run that is cut short leaves no table without its indexes.
  if (dialect.name === 'postgres') return [[create([...columns, ...constraint]), ...plain].join(';\n')]
  return [create(columns), ...(unique ? [index('unique', [unique])] : []), ...plain]
}

export interface Schema {
  /** Whether our own tables are there. An app with tokens alone needs none of them. */
  installed(): Promise<boolean>
  /** Throws unless they are. */
  require(): Promise<void>
  pending(): Promise<string[]>
  migrate(): Promise<void>
}

export function sqlSchema(db: Connection, table: string, ownerIdType: OwnerIdType): Schema {
  let seen = false

  async function isCurrent(): Promise<boolean> {
    if ((await describe(db, 'sanctum_schema')).size === 0) return false
    const version = Number((await db.run('select max(version) as version from sanctum_schema')).rows[0]?.version)
    if (version > VERSION) throw new Error(`the schema is at version ${version}, newer than this release of sanctum-ts`)
    return version === VERSION
  }

  async function installed(): Promise<boolean> {
    seen ||= await isCurrent()
    return seen
  }

  async function pending(): Promise<string[]> {
    const { name: dialect, quote } = db.dialect
    const columns = await describe(db, table)
    // Laravel's table is left as it is, but for the column that Sanctum 3 added.
    const statements = columns.size > 0 ? [] : creation(db, tokenTable(dialect, table, ownerIdType))
    if (columns.size > 0 && !columns.has('expires_at')) {
      statements.push(`alter table ${quote(table)} add column expires_at ${TYPES[dialect].time}`)
    }
    if ((await describe(db, NOTES.name)).size === 0) statements.push(...creation(db, NOTES))
    if (await isCurrent()) return statements
    // The version comes last, so a run that was cut short is taken up again.
    return [
      ...statements,
      ...OWN_TABLES.flatMap((own) => creation(db, own)),
      `insert into sanctum_schema (version) values (${VERSION})`,
    ]
  }

  // No lock: MySQL cannot hold one over DDL through a pool, nor PgBouncer over statements. A statement that loses a
  // race is tried again instead, unless the winner has made it needless.
  async function apply(statement: string, attempt = 1): Promise<void> {
    try {
      await db.run(statement)
    } catch (error) {
      if (attempt === ATTEMPTS) throw error
      await new Promise((resolve) => setTimeout(resolve, 50 * attempt))
      const needed = statement.startsWith('create') || (await pending().catch(() => [statement])).includes(statement)
      if (needed) await apply(statement, attempt + 1)
    }
  }

  return {
    installed,
    pending,
    async require() {
      if (!(await installed())) throw new Error(`the sanctum_* tables do not exist. ${RUN_MIGRATE}`)
    },
    async migrate() {
      for (const statement of await pending()) await apply(statement)
    },
  }
}
