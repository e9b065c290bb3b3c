// Finds out which of our tables are there, and creates the others.
import type { Connection } from './connection.ts'
import {
  addedTables,
  RECORD_VERSION,
  SCHEMA_VERSION,
  SESSIONS,
  type Table,
  type TokenTableSettings,
  tokenTable,
  VERSIONED_TABLES,
  VERSIONS,
  wantsTextIds,
} from './schema/definition.ts'
import { describe, type Learner } from './table.ts'

export { OWNER_ID_TYPES, type OwnerIdType } from './schema/definition.ts'

const ATTEMPTS = 8
const OWN_NAMES = [...VERSIONED_TABLES, ...addedTables(true)].map(({ name }) => name)

const FOR_SESSIONS = [SESSIONS.name, VERSIONS.name]

export const VERSION = '(select max(version) from sanctum_schema)'

export const RUN_MIGRATE = 'Run `npx sanctum migrate`, or call migrate() on the store.'

export interface Schema extends Learner {
  /**
   * Whether one of our own tables is there. An app with plain tokens alone needs none of them. We ask before we use
   * one, since a statement that fails would spoil a transaction of the app's.
   */
  has(table: Table): boolean | Promise<boolean>
  /** Throws unless it is there. */
  require(table: Table): Promise<void>
  /** Whether a read must select the version, and show it to `checkVersion`. That saves a statement of its own. */
  lacksVersion(): boolean
  checkVersion(version: unknown): void
  pending(): Promise<string[]>
  migrate(): Promise<void>
}

export function sqlSchema(db: Connection, settings: TokenTableSettings): Schema {
  const { dialect } = db
  /** Only a table that was there is remembered, so a later migration is noticed at once. */
  let seen = new Set<string>()
  let isVersionChecked = false

  async function existing(): Promise<Set<string>> {
    return new Set((await db.run(dialect.existing(OWN_NAMES))).rows.map((row) => String(row.name)))
  }

  /** Throws if a later release has changed the tables. */
  function checkVersion(version: unknown): void {
    if (Number(version) > SCHEMA_VERSION) {
      throw new Error(`the schema is at version ${version}, newer than this release of sanctum-ts`)
    }
    isVersionChecked = true
  }

  async function hasVersion(tables: Set<string>): Promise<boolean> {
    if (!tables.has(VERSIONS.name)) return false
    const version = Number((await db.run(`select ${VERSION} as version`)).rows[0]?.version)
    checkVersion(version)
    return version === SCHEMA_VERSION
  }

  const lacksVersion = (): boolean => !isVersionChecked && seen.has(VERSIONS.name)

  async function lookFor({ name }: Table): Promise<boolean> {
    if (!seen.has(name)) seen = await existing()
    // Where nothing is remembered, this would cost every request one more read.
    if (db.isKept && lacksVersion()) await hasVersion(seen)
    return seen.has(name)
  }

  const has: Schema['has'] = (table) => (seen.has(table.name) && !lacksVersion()) || lookFor(table)

  async function pending(): Promise<string[]> {
    const [columns, tables] = [await describe(db, settings.table), await existing()]
    const isRecorded = await hasVersion(tables)
    const idKind = columns.get(settings.idField)?.kind
    const hasTextIds = idKind ? idKind === 'text' || idKind === 'uuid' : wantsTextIds(settings)
    const missing = [...VERSIONED_TABLES, ...addedTables(hasTextIds)].filter(({ name }) => !tables.has(name))

    const steps = columns.size > 0 ? [] : dialect.create(tokenTable(settings))
    // Laravel's table is left as it is, but for the column that Sanctum 3 added.
    if (columns.size > 0 && !columns.has('expires_at')) {
      steps.push(`alter table ${dialect.quote(settings.table)} add column expires_at ${dialect.types.time}`)
    }
    // Tables that an ORM made have no version, and need none.
    if (isRecorded || missing.length === 0) return [...steps, ...missing.flatMap(dialect.create)]
    // A table comes last, so a run that was cut short is taken up again, and not mistaken for an ORM's.
    const added = missing.filter((table) => !VERSIONED_TABLES.includes(table))
    return [...steps, ...VERSIONED_TABLES.flatMap(dialect.create), RECORD_VERSION, ...added.flatMap(dialect.create)]
  }

  // No lock is held between steps: a pool or PgBouncer may send each down another connection. A step that loses a race
  // is tried again instead, unless the winner has made it needless.
  async function apply(step: string, attempt = 1): Promise<void> {
    try {
      await db.run(dialect.exclusively(step))
    } catch (error) {
      if (attempt === ATTEMPTS) throw error
      await new Promise((resolve) => setTimeout(resolve, 50 * attempt))
      const isNeeded = step.startsWith('create') || (await pending().catch(() => [step])).includes(step)
      if (isNeeded) await apply(step, attempt + 1)
    }
  }

  return {
    has,
    lacksVersion,
    checkVersion,
    tables: FOR_SESSIONS,
    knows: () => seen.has(SESSIONS.name),
    learn(described) {
      for (const [at, name] of FOR_SESSIONS.entries()) if (described[at]?.length) seen.add(name)
    },
    pending,
    async require(table) {
      if (await has(table)) return
      const lack = seen.size > 0 ? `the table ${table.name} does not exist` : 'the sanctum_* tables do not exist'
      throw new Error(`${lack}. ${RUN_MIGRATE}`)
    },
    async migrate() {
      for (const step of await pending()) await apply(step)
    },
  }
}
