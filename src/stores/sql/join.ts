// Reads credentials, alone or in one statement with their owners. No rule is applied here: the caller checks the secret.

import type { OwnerRef } from '../../contracts/store.ts'
import type { Joined } from '../../data/shortcuts.ts'
import { type Clause, sql } from './clause.ts'
import type { Column } from './columns/column.ts'
import type { Connection } from './connection.ts'
import type { Operand } from './dialects/dialect.ts'
import type { Row } from './drivers/driver.ts'
import type { Columns, Learner, Selection, Shaped } from './table.ts'

/** How to read one table of credentials. */
export interface CredentialTable<Credential> {
  /** Quoted. */
  table: string
  selected: readonly string[]
  ownerId: Operand
  toRecord(row: Row): Credential
}

/** How to read one table of owners. */
export interface OwnerTable extends Selection {
  columns: Columns
  /** Quoted. */
  table: string
  id: Column
  /** The name of the id in a row of the result. */
  idAlias: string
  notDeleted: string | undefined
}

/** What `sqlUsers` shows a store, so that one statement can read from both. */
export interface Joinable {
  database: unknown
  /** The calling tenant's table. Ask for it before a method first waits. */
  current(): Shaped<OwnerTable>
}

/** Runs a look-up of credentials, and gives what the caller wants of them. */
export interface Reader<Credential, Found> {
  (db: Connection, from: CredentialTable<Credential>, test: Clause): Promise<Found[]>
  /** The table that it reads beside the credentials. */
  owners?: Learner
}

export async function readAlone<Credential>(
  db: Connection,
  from: CredentialTable<Credential>,
  test: Clause,
): Promise<Credential[]> {
  const { rows } = await db.lookUp(...sql`select ${from.selected.join(', ')} from ${from.table} where ${test}`)
  return rows.map(from.toRecord)
}

/** A value of `ownerId` as one that the index on `id` can look up. */
export function asKeyOf(db: Connection, id: Operand, foreignId: Operand): string {
  const isAlike = id.kind === foreignId.kind && (id.kind === 'integer' || id.kind === 'uuid')
  return isAlike ? foreignId.sql : db.dialect.fromText(foreignId.sql, id)
}

function canJoin({ dialect }: Connection, from: CredentialTable<unknown>, owners: OwnerTable): boolean {
  const isOrdinaryKey = dialect.keepsAnyValue || ['integer', 'number', 'text', 'uuid'].includes(owners.id.kind)
  return isOrdinaryKey && from.selected.length + owners.selected.length <= dialect.maxColumns
}

/** The start of each joined statement, for as long as both shapes are in use. */
const beginnings = new WeakMap<OwnerTable, WeakMap<object, string>>()

function joinedSelect(db: Connection, from: CredentialTable<unknown>, owners: OwnerTable): string {
  const known = beginnings.get(owners)?.get(from)
  if (known) return known
  const on = [`${owners.id.sql} = ${asKeyOf(db, owners.id, from.ownerId)}`, owners.notDeleted].filter(Boolean)
  const selected = [...from.selected, ...owners.selected].join(', ')
  const text = `select ${selected} from ${from.table} left join ${owners.table} on ${on.join(' and ')} where `
  beginnings.set(owners, (beginnings.get(owners) ?? new WeakMap()).set(from, text))
  return text
}

const GONE = (): null => null

/** Reads credentials with the owners of these types. Where one statement cannot do that, it leaves the owners out. */
export function readWithOwners<Credential extends OwnerRef & { id: string }>(
  withOwners: Shaped<OwnerTable>,
  ownerTypes: readonly string[],
): Reader<Credential, Joined<Credential>> {
  function toJoined(rows: Row[], from: CredentialTable<Credential>, owners: OwnerTable): Joined<Credential>[] {
    const found = new Map<string, Joined<Credential>>()
    for (const row of rows) {
      const record = from.toRecord(row)
      // The database may take 'Ab' for 'ab', or '1x' for 1. So a credential may come with wrong owners, or several.
      const isOwner = row[owners.idAlias] === record.ownerId && owners.id.holds(record.ownerId)
      if (!ownerTypes.includes(record.ownerType)) found.set(record.id, { record })
      else if ((found.get(record.id)?.owner ?? GONE) === GONE) {
        found.set(record.id, { record, owner: isOwner ? () => owners.read(row) : GONE })
      }
    }
    return [...found.values()]
  }

  const read: Reader<Credential, Joined<Credential>> = async (db, from, test) => {
    let isDescribed = false
    try {
      const joined = await withOwners(async (owners) => {
        isDescribed = true
        if (!canJoin(db, from, owners)) return undefined
        return toJoined((await db.lookUp(joinedSelect(db, from, owners) + test[0], test[1])).rows, from, owners)
      })
      if (joined) return joined
    } catch (error) {
      // A fault in the owners' table must not fail the credentials of other owners. Their own look-up will report it.
      if (isDescribed) throw error
    }
    return (await readAlone(db, from, test)).map((record) => ({ record }))
  }
  return Object.assign(read, { owners: withOwners })
}
