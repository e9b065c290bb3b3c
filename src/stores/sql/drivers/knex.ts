// We borrow a connection from Knex's pool. Its own `raw` would apply the app's `postProcessResponse`, escape MySQL's
// values on the client, and put the values, hashes included, in the message of an error.
import { badOption } from '../../../values/option.ts'
import { genuine, genuineFunction, unchanged } from '../../genuine.ts'
import { onBetterSqlite3, onMysql2, onPg, onSqlite3, type Runner } from './borrowed.ts'
import type { DialectName, Driver } from './driver.ts'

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

const CLIENTS: Record<string, [DialectName, (connection: object) => Runner]> = {
  pg: ['postgres', onPg],
  mysql2: ['mysql', onMysql2],
  'better-sqlite3': ['sqlite', onBetterSqlite3],
  sqlite3: ['sqlite', onSqlite3],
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
