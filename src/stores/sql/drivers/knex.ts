// We borrow a connection from Knex's pool. Its own `raw` would apply the app's `postProcessResponse`, escape MySQL's
// values on the client, and put the values, hashes included, in the message of an error.
import { badOption } from '../../../values/option.ts'
import { genuine, genuineFunction, unchanged } from '../../genuine.ts'
import { type DialectName, type Driver, givesRows, numbered, type Result, type Row } from './driver.ts'
import { type Mysql2, mysql2Driver } from './mysql2.ts'
import type { Pg } from './pg.ts'
import { type Sqlite, sqliteDriver } from './sqlite.ts'

export interface Knex {
  raw(sql: string): { client: Client }
  isTransaction?: boolean
}

interface Client {
  driverName: string
  pool?: { emitter?: { listenerCount(event: string): number } }
  acquireConnection(): Promise<object>
  releaseConnection(connection: object): Promise<unknown>
}

type Sqlite3 = Record<
  'all' | 'run',
  (sql: string, values: unknown, done: (this: { changes: number }, error: Error | null, rows?: Row[]) => void) => void
>

type Runner = Pick<Driver, 'run'>

const pgRunner = (connection: Pg): Runner => ({
  async run(sql, values) {
    const { rows, rowCount } = await connection.query({ text: numbered(sql), values })
    return { rows, changes: rowCount ?? 0 }
  },
})

const sqlite3Runner = (connection: Sqlite3): Runner => ({
  run: (sql, values) =>
    new Promise<Result>((resolve, reject) => {
      const reads = givesRows(sql)
      connection[reads ? 'all' : 'run'](sql, values, function (error, rows = []) {
        if (error) reject(error)
        else resolve({ rows, changes: reads ? 0 : this.changes })
      })
    }),
})

const CLIENTS: Record<string, [DialectName, (connection: object) => Runner]> = {
  pg: ['postgres', (connection) => pgRunner(connection as Pg)],
  mysql2: ['mysql', (connection) => mysql2Driver(connection as Mysql2)],
  'better-sqlite3': ['sqlite', (connection) => sqliteDriver(connection as Sqlite)],
  sqlite3: ['sqlite', (connection) => sqlite3Runner(connection as Sqlite3)],
}

function fixedness(db: Knex, client: Client): () => boolean {
  const tests = [
    // Its own `raw` hands the call to `this.context`.
    genuineFunction(db, 'raw', (source) => source.includes('this.context[')),
    unchanged(db, ['client']),
    genuine(client, { methods: ['acquireConnection'], mark: 'initializePool', state: 'pool' }),
    () => !client.pool?.emitter?.listenerCount('acquireSuccess'),
  ]
  return () => tests.every((test) => test())
}

export function knexDriver(db: Knex): Driver {
  // Asked through `raw`, so that a wrapper which picks a database for the app's queries picks it for ours.
  const clientNow = (): Client => db.raw('').client
  const { driverName } = clientNow()
  const [dialect, runnerFor] = CLIENTS[driverName] ?? []
  if (!dialect || !runnerFor) {
    throw badOption(
      'the database',
      `is Knex over ${driverName}. Its client must be one of ${Object.keys(CLIENTS).join(', ')}.`,
    )
  }
  const runners = new WeakMap<object, Runner>()
  return {
    dialect,
    autocommits: !db.isTransaction,
    isFixed: fixedness(db, clientNow()),
    async run(sql, values, _hot, waiting) {
      const client = clientNow()
      const connection = await client.acquireConnection()
      try {
        if (!runners.has(connection)) runners.set(connection, runnerFor(connection))
        return await (runners.get(connection) as Runner).run(sql, values, false, waiting)
      } finally {
        await client.releaseConnection(connection)
      }
    },
  }
}
