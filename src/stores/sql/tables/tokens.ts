import { SanctumError } from '../../../values/refusal.ts'
import type { OwnerRef, PruneRule, TokenRecord, TokenStore } from '../../store.ts'
import { type Connection, deleteInOrder, updateInOrder } from '../connection.ts'
import { allOf, type Clause } from '../dialects/index.ts'
import type { Row } from '../drivers/index.ts'
import { RUN_MIGRATE } from '../schema.ts'
import { type Column, describe, readRow, required, withShape } from '../table.ts'
import type { Zone } from '../timezone.ts'

const LARAVEL_COLUMNS =
  /^(id|tokenable_type|tokenable_id|name|token|abilities|last_used_at|expires_at|created_at|updated_at)$/
/** The second of January is past the start of MySQL's TIMESTAMP in every zone. */
const EARLIEST_EXPIRY = Date.UTC(1970, 0, 2)
const LAST_MYSQL_TIMESTAMP = Date.UTC(2038, 0, 19, 3, 14, 7)
const NO_EXTRA = Object.freeze({})

type Shape = Awaited<ReturnType<typeof inspect>>

async function inspect(db: Connection, table: string, zone: Zone) {
  const columns = await describe(db, table, zone, ['id', 'tokenable_id'])
  if (columns.size === 0) throw new Error(`the table ${table} does not exist. ${RUN_MIGRATE}`)
  const all = [...columns.values()]
  return {
    columns,
    select: `select ${all.map((column) => column.selected)} from ${db.dialect.quote(table)}`,
    id: required(columns, table, 'id'),
    hash: required(columns, table, 'token'),
    ownerId: required(columns, table, 'tokenable_id'),
    time: required(columns, table, 'created_at'),
    /** Sanctum 2 had none. */
    expiresAt: columns.get('expires_at'),
    extra: all.filter(({ name }) => !LARAVEL_COLUMNS.test(name)),
  }
}

function readAbilities(value: unknown): string[] | null {
  try {
    const list: unknown = typeof value === 'string' ? JSON.parse(value) : value
    // PHP writes a list with gaps in its keys as an object.
    return list && typeof list === 'object' ? Object.values(list).filter((item) => typeof item === 'string') : null
  } catch {
    return null
  }
}

/** An unreadable date counts as long ago, so that a damaged expiry never means "never". */
function readTime(column: Column | undefined, value: unknown): number | null {
  return column === undefined || value === null ? null : column.readTime(value) || 0
}

function toRecord(row: Row, shape: Shape): TokenRecord {
  return {
    id: row.id as string,
    ownerType: row.tokenable_type as string,
    ownerId: row.tokenable_id as string,
    name: row.name as string,
    hash: row.token as string,
    abilities: readAbilities(row.abilities),
    lastUsedAt: readTime(shape.time, row.last_used_at),
    expiresAt: readTime(shape.expiresAt, row.expires_at),
    createdAt: readTime(shape.time, row.created_at),
    updatedAt: readTime(shape.time, row.updated_at),
    extra: shape.extra.length > 0 ? readRow(row, shape.extra) : NO_EXTRA,
  }
}

const writeTime = (column: Column, time: number | null): unknown => column.write(time === null ? null : new Date(time))

/** Laravel's `personal_access_tokens`, and the test for which of its rows to prune. */
export function sqlTokens(
  db: Connection,
  name: string,
  zone: Zone,
): [TokenStore, (rule: PruneRule) => Promise<Clause>] {
  const table = db.dialect.quote(name)
  // Without expires_at the shape is never kept: a stale one would let tokens outlive an expiry that was added since.
  const shaped = withShape(
    () => inspect(db, name, zone),
    (shape) => shape.expiresAt !== undefined,
  )

  const find = (column: 'id' | 'hash', values: readonly string[]): Promise<TokenRecord[]> =>
    shaped(async (shape) => {
      const held = values.filter(shape[column].holds)
      if (held.length === 0) return []
      const [test, bound] = shape[column].among(held)
      const { rows } = await db.lookUp(`${shape.select} where ${test}`, bound)
      return rows.map((row) => toRecord(row, shape))
    })

  const ownedBy = (shape: Shape, owner: OwnerRef): Clause =>
    allOf(db.dialect.exactly('tokenable_type', owner.ownerType), shape.ownerId.is(owner.ownerId))

  function changedColumns(shape: Shape, token: Parameters<TokenStore['replace']>[2]): Row {
    const { time, expiresAt } = shape
    const row = {
      token: token.hash,
      created_at: writeTime(time, token.createdAt),
      updated_at: writeTime(time, token.updatedAt),
    }
    if (token.expiresAt === null && !expiresAt) return row
    if (!expiresAt) throw new Error(`the table ${name} has no column expires_at. ${RUN_MIGRATE}`)
    const isTimestamp = db.dialect.name === 'mysql' && expiresAt.type.startsWith('timestamp')
    if (isTimestamp && zone.toWall(token.expiresAt ?? 0) > LAST_MYSQL_TIMESTAMP) {
      const message = 'The expiry must be before 19 January 2038, where the TIMESTAMP column expires_at ends.'
      throw new SanctumError('invalid_input', message, { errors: { expires_at: [message] } })
    }
    const expiry =
      isTimestamp && token.expiresAt !== null ? Math.max(token.expiresAt, EARLIEST_EXPIRY) : token.expiresAt
    return { ...row, expires_at: writeTime(expiresAt, expiry) }
  }

  function extraColumns(shape: Shape, extra: object): Row {
    const entries = Object.entries(extra).map(([key, value]) => {
      const column = shape.extra.find((each) => each.name === key)
      if (!column) throw new Error(`the table ${name} has no extra column ${key}`)
      return [key, column.write(value ?? null)]
    })
    return Object.fromEntries(entries)
  }

  const store: TokenStore = {
    findByIds: (ids) => find('id', ids),
    findByHashes: (hashes) => find('hash', hashes),
    delete: (owner, id) =>
      shaped(async (shape) => (await deleteInOrder(db, table, allOf(ownedBy(shape, owner), shape.id.is(id)))) > 0),
    deleteAll: (owner) => shaped((shape) => deleteInOrder(db, table, ownedBy(shape, owner))),
    insert: (token) =>
      shaped(async (shape) => {
        if (!shape.ownerId.holds(token.ownerId)) {
          throw new Error(
            `${name}.tokenable_id is ${shape.ownerId.type} and cannot hold the id ${token.ownerId}. ` +
              'Change the column, or create the table with the ownerIdType option.',
          )
        }
        const row = {
          ...extraColumns(shape, token.extra),
          tokenable_type: token.ownerType,
          tokenable_id: token.ownerId,
          name: token.name,
          abilities: token.abilities && JSON.stringify(token.abilities),
          last_used_at: writeTime(shape.time, token.lastUsedAt),
          ...changedColumns(shape, token),
        }
        const result = await db.insert(table, row, db.dialect.name === 'mysql' ? '' : ` returning ${shape.id.selected}`)
        return String(result.rows[0]?.id ?? result.insertId)
      }),
    list: (owner) =>
      shaped(async (shape) => {
        const [test, values] = ownedBy(shape, owner)
        const { rows } = await db.run(`${shape.select} where ${test} order by ${table}.id`, values)
        return rows.map((row) => toRecord(row, shape))
      }),
    replace: (id, hash, change) =>
      shaped(async (shape) => {
        const row = changedColumns(shape, change)
        const [test, values] = shape.id.is(id)
        const sql = `update ${table} set ${Object.keys(row).map((key) => `${key} = ?`)} where token = ? and ${test}`
        return (await db.run(sql, [...Object.values(row), hash, ...values])).changes > 0
      }),
    touch: (ids, time) =>
      shaped(async (shape) => {
        const at = writeTime(shape.time, time)
        const older = allOf(shape.id.among(ids), ['(last_used_at is null or last_used_at < ?)', [at]])
        await updateInOrder(db, table, ['last_used_at = ?, updated_at = ?', [at, at]], older)
      }),
  }

  const expired = ({ expiredBefore, createdBefore }: PruneRule): Promise<Clause> =>
    shaped(async ({ time, expiresAt }) => [
      `(created_at < ?${expiresAt ? ' or expires_at < ?' : ''})`,
      [writeTime(time, createdBefore), ...(expiresAt ? [writeTime(expiresAt, expiredBefore)] : [])],
    ])

  return [store, expired]
}
