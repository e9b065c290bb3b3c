import { sameRights } from '../../../contracts/records.ts'
import type { OwnerRef, StorePage, TokenRecord, TokenStore, UnexpiredFilter } from '../../../contracts/store.ts'
import { inBatches } from '../batches.ts'
import { allOf, anyOf, type Clause, listOf, sql, unionOf } from '../clause.ts'
import { exactlyAmong } from '../columns/column.ts'
import { type Connection, deleteInOrder, deleteSome } from '../connection.ts'
import { isTime, textOperand } from '../dialects/dialect.ts'
import type { Result } from '../drivers/driver.ts'
import { type Reader, readAlone } from '../join.ts'
import type { Schema } from '../schema.ts'
import { learnTogether, type Shaped } from '../table.ts'
import { touchRows } from '../touch.ts'
import { MARGIN, unexpiredTests } from './token-expiry.ts'
import { isTextKey, newTokenId } from './token-ids.ts'
import type { Assignments } from './token-rows.ts'
import type { TokenSettings, TokenShape } from './token-shape.ts'

const USABLE_ID = /^([1-9]\d{0,19}|[\w-]{16,64})$/

type Expected = Pick<TokenRecord, 'abilities' | 'expiresAt'>

export interface SqlTokens extends Required<TokenStore> {
  lookUp<Found>(by: 'id' | 'hash', keys: readonly string[], read: Reader<TokenRecord, Found>): Promise<Found[]>
}

const setting = (assignments: Assignments): Clause =>
  listOf(assignments.map(([{ quoted }, value]) => sql`${quoted} = ${value}`))

/** Laravel's `personal_access_tokens`. A soft-deleted row is treated as if it were not there, and is left alone. */
export function sqlTokens(
  db: Connection,
  shaped: Shaped<TokenShape>,
  schema: Schema,
  settings: TokenSettings,
): SqlTokens {
  const { dialect } = db

  const lookUp: SqlTokens['lookUp'] = async (by, keys, read) => {
    if (!shaped.knows() && read.owners?.knows() === false) await learnTogether(db, [shaped, read.owners])
    return shaped(async (shape) => {
      const held = keys.filter(shape[by].holds)
      if (held.length === 0) return []
      const test =
        by === 'id' && isTextKey(shape.id) ? exactlyAmong(dialect, shape.id, held) : dialect.among(shape[by], held)
      return read(db, shape, allOf(test, shape.notDeleted))
    })
  }

  const ownedBy = (shape: TokenShape, owner: OwnerRef): Clause =>
    allOf(shape.ownerType.is(owner.ownerType), shape.ownerId.is(owner.ownerId), shape.notDeleted)

  function insertRow(shape: TokenShape, assignments: Assignments, source?: Clause): Promise<Result> {
    const names = assignments.map(([column]) => column.quoted).join(', ')
    const values = listOf(assignments.map(([, value]) => value))
    const rows = source ? sql`select ${values} from ${shape.table} where ${source}` : sql`values (${values})`
    const ending = dialect.returning(`${dialect.asText(shape.id.quoted)} as k`)
    return db.run(...sql`insert into ${shape.table} (${names}) ${rows}${ending}`)
  }

  /** The database copies the extra columns, so every type survives. It gives undefined if the original is gone. */
  async function insertCopy(
    shape: TokenShape,
    token: Partial<TokenRecord>,
    original: string,
  ): Promise<Result | undefined> {
    const copied = shape.extra
      .filter((column) => !column.isGenerated)
      .map((column): Assignments[0] => [column, [column.sql, []]])
    const assignments = [...(await shape.assignments({ ...token, extra: {} })), ...copied]
    const result = await insertRow(shape, assignments, allOf(shape.id.is(original), shape.notDeleted))
    return result.rows.length + result.changes > 0 ? result : undefined
  }

  async function idOfNewRow(shape: TokenShape, result: Result, hash: string): Promise<string> {
    const told = result.rows[0]?.k ?? (isTextKey(shape.id) ? undefined : result.insertId)
    if (told) return String(told)
    const select = sql`select ${dialect.asText(shape.id.sql)} as k from ${shape.table} where ${shape.hash.is(hash)}`
    return String((await db.run(...select)).rows[0]?.k)
  }

  async function insert(shape: TokenShape, token: Omit<TokenRecord, 'id'>, copiedFrom?: string): Promise<string> {
    if (!shape.ownerId.holds(token.ownerId)) {
      throw new Error(
        `${settings.table}.tokenable_id is ${shape.ownerId.type} and cannot hold the id ${token.ownerId}. ` +
          'Change the column, or create the table with the ownerIdType option.',
      )
    }
    const row = { ...token, id: newTokenId(shape.id, settings) }
    const copy =
      copiedFrom !== undefined && shape.extra.length > 0 ? await insertCopy(shape, row, copiedFrom) : undefined
    const result = copy ?? (await insertRow(shape, await shape.assignments(row)))
    const id = row.id ?? (await idOfNewRow(shape, result, token.hash))
    if (USABLE_ID.test(id)) return id
    await deleteInOrder(db, shape, shape.hash.is(token.hash))
    throw new Error(
      `${settings.table}.${settings.idField} was filled with "${id}". A token id must be a positive integer, ` +
        'or 16 to 64 letters, digits, - and _. Change the default of the column, or set the idType option.',
    )
  }

  /** One list or time has many spellings. So we read the row's own, and give a test that it still has those. */
  async function stillHas(shape: TokenShape, id: string, expected: Expected): Promise<Clause | undefined> {
    const columns = [shape.abilities, shape.times.expiresAt].flatMap((column) => column?.sql ?? [])
    const selected = [...shape.selected, ...columns.map((column, at) => `${dialect.asText(column)} as s${at}`)]
    const [row] = (await db.run(...sql`select ${selected.join(', ')} from ${shape.table} where ${shape.id.is(id)}`))
      .rows
    if (!row || !sameRights(shape.toRecord(row), expected)) return undefined
    const isSpelled = (column: string, text: unknown): Clause =>
      text === null
        ? [`${column} is null`, []]
        : dialect.among(textOperand(dialect.asExactText(column)), [String(text)])
    return allOf(...columns.map((column, at) => isSpelled(column, row[`s${at}`])))
  }

  const change = (id: string, hash: string, changes: Partial<TokenRecord>, expected?: Expected): Promise<boolean> =>
    shaped(async (shape) => {
      const isUnchanged = expected && (await stillHas(shape, id, expected))
      if (expected && !isUnchanged) return false
      const test = allOf(shape.id.is(id), shape.hash.is(hash), shape.notDeleted, isUnchanged)
      // A table without updated_at may leave nothing else to set.
      const assignments = await shape.assignments({ ...changes, hash: changes.hash ?? hash })
      return (await db.run(...sql`update ${shape.table} set ${setting(assignments)} where ${test}`)).changes > 0
    })

  const list = (
    owner: OwnerRef,
    page?: StorePage<{ id: string }>,
    unexpired?: UnexpiredFilter,
  ): Promise<TokenRecord[]> =>
    shaped(async (shape) => {
      if (page?.after && !shape.id.holds(page.after.id)) return []
      const test = allOf(
        ownedBy(shape, owner),
        page?.after && dialect.follows(shape.id, page.after.id),
        unexpired && anyOf(...(await unexpiredTests(db, schema, shape, settings, unexpired))),
      )
      const ending = sql`order by ${shape.id.sql} ${page ? dialect.firstRows(page.limit) : ''}`
      const { rows } = await db.run(
        ...sql`select ${shape.selected.join(', ')} from ${shape.table} where ${test} ${ending}`,
      )
      return rows.slice(0, page?.limit).map(shape.toRecord)
    })

  const listBetween: SqlTokens['listBetween'] = (field, { from, until }, { limit, after }) =>
    shaped(async (shape) => {
      const column = shape.times[field]
      if (!column?.time.isUsable || (after && !shape.id.holds(after.id))) return []
      // Only where the type is binding does "not earlier" mean "later".
      const notLongBefore =
        isTime(column) && !dialect.keepsAnyValue ? sql`not ${column.time.isEarlier(from - MARGIN)}` : undefined
      const near = allOf(
        [`${column.sql} is not null`, []],
        column.time.isEarlier(until + MARGIN),
        notLongBefore,
        shape.notDeleted,
      )
      const isWithin = ({ [field]: time, unreadable }: TokenRecord): boolean =>
        !unreadable && time !== null && time > from && time <= until
      const found: TokenRecord[] = []
      for await (const rows of inBatches(db, shape, near, { selected: shape.selected, after: after?.id })) {
        found.push(...rows.map(shape.toRecord).filter(isWithin))
        if (found.length >= limit) break
      }
      return found.slice(0, limit)
    })

  return {
    lookUp,
    findByIds: (ids) => lookUp<TokenRecord>('id', ids, readAlone),
    findByHashes: (hashes) => lookUp<TokenRecord>('hash', hashes, readAlone),
    async insert(token, copiedFrom) {
      const wasRolledBack = db.driver.watchTransaction?.()
      const id = await shaped((shape) => insert(shape, token, copiedFrom))
      if (!wasRolledBack?.()) return id
      // The owner may have gone with the transaction, and SQLite gives that id to the next one.
      await shaped((shape) => deleteInOrder(db, shape, shape.hash.is(token.hash)))
      throw new Error('the token was asked for inside a transaction, which was rolled back')
    },
    list: (owner) => list(owner),
    listPage: list,
    listBetween,
    countUnexpired: (owner, unexpired) =>
      shaped(async (shape) => {
        const counts = (await unexpiredTests(db, schema, shape, settings, unexpired)).map(
          (test) => sql`select count(*) as n from ${shape.table} where ${allOf(ownedBy(shape, owner), test)}`,
        )
        return (await db.run(...unionOf(counts))).rows.reduce((sum, { n }) => sum + Number(n), 0)
      }),
    replace: (id, hash, { hash: next, expiresAt, createdAt, updatedAt }) =>
      change(id, hash, { hash: next, expiresAt, createdAt, updatedAt }),
    update: (id, hash, { name, abilities, expiresAt, hash: next, extra, updatedAt }, expected) =>
      change(id, hash, { name, abilities, expiresAt, hash: next, extra, updatedAt }, expected),
    touch: (ids, time) =>
      shaped(async (shape) => {
        const [column, held] = [shape.times.lastUsedAt, ids.filter(shape.id.holds)]
        if (!column || held.length === 0) return
        const changes = setting(await shape.assignments({ lastUsedAt: time, updatedAt: time }))
        const isOlder = anyOf([`${column.sql} is null`, []], column.time.isEarlier(time))
        await touchRows(db, shape, held, changes, isOlder)
      }),
    delete: (owner, id) =>
      shaped(async (shape) => (await deleteInOrder(db, shape, allOf(ownedBy(shape, owner), shape.id.is(id)))) > 0),
    deleteAll: (owner) => shaped((shape) => deleteInOrder(db, shape, ownedBy(shape, owner))),
    deleteSome: (owner, exceptId) =>
      shaped((shape) => {
        const isOther = exceptId === undefined ? undefined : sql`not (${shape.id.is(exceptId)})`
        return deleteSome(db, shape, allOf(ownedBy(shape, owner), isOther))
      }),
  }
}
