import { type EventEmitter, errorMonitor } from 'node:events'
import { sha256 } from '../../../values/secret.ts'
import { surviveDisconnects } from '../../disconnects.ts'
import { genuine, hasAcquireListener, hasMethods } from '../../genuine.ts'
import { type Driver, numbered, type Result, type Row, type Waiting } from './driver.ts'
import { withinPatience } from './giving-up.ts'
import { ask, type Pg, type PgPool, pgLender } from './pg-pool.ts'

export type { Pg }

// A pooler in transaction mode loses prepared statements (26000) or shows us another client's (42P05).
const POOLED = ['26000', '42P05']
// A prepared statement keeps the types that its columns had. Once one changes, it fails in one of these classes.
export const MAYBE_STALE = /^(0A|22|42)/

const POOL = { state: '_idle', mark: '_pulseQueue', methods: ['query', 'connect'] }

/** A single connection is never fixed: the app may change its schema or role between requests. */
export function pgFixedness(pool: Pg): () => boolean {
  const isPool = genuine(pool, POOL)
  if (!isPool()) return isPool
  const connection = Object.create(pool.Client?.prototype ?? null)
  const hasPlainConnections = genuine(connection, { mark: '_pulseQueryQueue', methods: ['query'] })
  return () => isPool() && hasPlainConnections() && !hasAcquireListener(pool)
}

const losses = new WeakMap<object, { error?: Error }>()

/** A `pg.Client` never reconnects, so its error is the app's to handle. A monitor sees it and does not swallow it. */
function watchForLoss(client: object): { error?: Error } {
  let loss = losses.get(client)
  if (loss) return loss
  loss = {}
  losses.set(client, loss)
  ;(client as EventEmitter).on(errorMonitor, (error) => {
    loss.error ??= error
  })
  return loss
}

const LOST = 'the pg.Client has lost its connection, and a Client never reconnects. Pass a pg.Pool in its place.'

export function pgDriver(pool: Pg): Driver {
  const isFixed = pgFixedness(pool)
  const autocommits = 'idleCount' in pool
  const loss = hasMethods(pool, '_pulseQueryQueue', 'on') ? watchForLoss(pool) : undefined
  if (!loss) surviveDisconnects(pool)
  const [isPool, lender] = [genuine(pool, POOL), pgLender(pool as PgPool)]

  /** A wrapper may do its work in `query` alone. */
  const query = (statement: object, patience?: number): ReturnType<Pg['query']> =>
    patience && isPool() ? withinPatience(lender, patience, (client) => ask(client, statement)) : pool.query(statement)

  function driver(mayPrepare: () => boolean): Driver {
    const prepared = new Map<string, { name: string; text: string }>()
    let pooled = false
    let generation = 0

    function prepare(sql: string): { name: string; text: string } {
      // Named by its text, so a statement of that name that another client left behind is the same statement.
      const statement = { name: `sanctum_${generation}_${sha256(sql).slice(0, 32)}`, text: numbered(sql) }
      prepared.set(sql, statement)
      return statement
    }

    async function run(sql: string, values: readonly unknown[], hot: boolean, waiting?: Waiting): Promise<Result> {
      const { name, text } =
        hot && !pooled && mayPrepare() ? (prepared.get(sql) ?? prepare(sql)) : { name: undefined, text: numbered(sql) }
      try {
        const { rows, rowCount } = await query({ name, text, values }, waiting?.patience)
        return { rows, changes: rowCount ?? 0 }
      } catch (error) {
        if (loss?.error) throw new Error(LOST, { cause: loss.error })
        const code = String((error as Row).code)
        if (name === undefined || !(POOLED.includes(code) || MAYBE_STALE.test(code))) throw error
        pooled ||= POOLED.includes(code)
        const result = await run(sql, values, false, waiting)
        // It works unprepared, so the fault was the prepared statement's.
        generation++
        prepared.clear()
        return result
      }
    }
    return { dialect: 'postgres', autocommits, isFixed, run, forTenant: () => driver(() => true) }
  }
  return driver(isFixed)
}

/**
 * For an ORM that was given a schema: the statement that makes the rest of a transaction use that schema alone.
 * With `public` behind it, a tenant that lacks a table would read the one that all tenants share.
 */
export function searchPathOf(schema: string | undefined): { sql: string; values: string[] } | undefined {
  if (!schema || schema === 'public') return undefined
  return { sql: "select set_config('search_path', $1, true)", values: [`"${schema.replaceAll('"', '""')}"`] }
}
