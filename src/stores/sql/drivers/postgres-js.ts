import { badOption } from '../../../values/option.ts'
import { genuineFunction } from '../../genuine.ts'
import { type Driver, numbered, type Result, type Row, toRow } from './driver.ts'
import { MAYBE_STALE } from './pg.ts'

export interface PostgresJs {
  unsafe(sql: string, values?: unknown[], options?: object): Query
  typed(value: unknown, type: number): unknown
  options: { transform: Record<'column' | 'value' | 'row', { from?: (name: string) => string }> }
}

type Answer<Item> = Item[] & { count: number | null; columns: Column[] | null }

interface Query extends PromiseLike<Answer<Row>> {
  /** Since version 4. */
  transform?(on: false): Query
  raw(): PromiseLike<Answer<(Buffer | null)[]>>
}

interface Column {
  name: string
  parser?: ((text: string) => unknown) & { array?: boolean }
}

// Given this type, the server reads a value by its column. Given none, the client would encode JSON a second time.
const UNKNOWN = 705

function asText(value: unknown): string | null {
  if (value instanceof Uint8Array) return `\\x${Buffer.from(value).toString('hex')}`
  return value === null ? null : String(value)
}

/** Version 3 cannot switch `transform.column` off, so each name is traced back to the word that it was made from. */
function namesAsSelected(sql: string, columns: Column[], rename: (name: string) => string): string[] {
  const wordsOf = (pattern: RegExp): string[] =>
    [...sql.matchAll(pattern)].map(([, quoted, bare]) => quoted?.replaceAll('""', '"') ?? String(bare))
  const aliases = wordsOf(/\bas (?:"((?:[^"]|"")+)"|(\w+))/g)
  const unused = new Set([...aliases, ...wordsOf(/"((?:[^"]|"")+)"|(\w+)/g)])
  return columns.map(({ name }) => {
    const word = [...unused].find((each) => rename(each) === name) ?? name
    unused.delete(word)
    return word
  })
}

function parse(bytes: unknown, { parser }: Column): unknown {
  if (bytes === null || !parser) return bytes === null ? null : String(bytes)
  // Its array parsers start after the opening brace.
  return parser(String(bytes).slice(parser.array ? 1 : 0))
}

/** Runs the query with none of the app's transforms. */
async function untransformed(db: PostgresJs, query: Query, sql: string): Promise<Result> {
  const { column, value } = db.options.transform
  if (query.transform || !(column.from || value.from)) {
    const rows = await (query.transform?.(false) ?? query)
    return { rows: [...rows], changes: rows.count ?? 0 }
  }
  const raw = await query.raw()
  const columns = raw.columns ?? []
  const names = namesAsSelected(sql, columns, column.from ?? String)
  const rows = Array.from(raw, (row) => toRow(names, row, (bytes, at) => parse(bytes, columns[at] as Column)))
  return { rows, changes: raw.count ?? 0 }
}

export function postgresJsDriver(db: PostgresJs): Driver {
  if (db.options.transform.row.from && !db.unsafe('').transform) {
    throw badOption('the database', 'is postgres.js 3 with transform.row, which cannot be switched off. Use version 4.')
  }
  // Its own `unsafe` sets the option `simple`, and a minifier leaves the names of options alone.
  const isFixed = genuineFunction(db, 'unsafe', (source) => source.includes('simple'))

  function driver(mayPrepare: () => boolean): Driver {
    async function run(sql: string, values: readonly unknown[], hot: boolean): Promise<Result> {
      const prepare = hot && mayPrepare()
      const typed = values.map((value) => db.typed(asText(value), UNKNOWN))
      try {
        return await untransformed(db, db.unsafe(numbered(sql), typed, { prepare }), sql)
      } catch (error) {
        if (prepare && MAYBE_STALE.test(String((error as Row).code))) return run(sql, values, false)
        throw error
      }
    }
    return { dialect: 'postgres', autocommits: true, isFixed, run, forTenant: () => driver(() => true) }
  }
  return driver(isFixed)
}
