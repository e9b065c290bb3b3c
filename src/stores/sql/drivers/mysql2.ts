import { genuine, hasAcquireListener, unchanged } from '../../genuine.ts'
import type { Driver, Row } from './driver.ts'

export interface Mysql2 {
  query(options: object, values: readonly unknown[]): Promise<[Row[] | { affectedRows: number; insertId: unknown }]>
  execute: Mysql2['query']
  /** Only the callback flavour has it. */
  promise?(): Mysql2
  /** The callback pool inside a promise pool. */
  pool?: object
}

const METHODS = ['query', 'execute', 'getConnection']

/** A single connection is never fixed: the app may change its database between requests. */
function fixedness(handle: Mysql2): () => boolean {
  if (handle.promise) {
    const isPool = genuine(handle, { state: '_freeConnections', mark: '_removeConnection', methods: METHODS })
    const hasSamePromise = unchanged(handle, ['promise'])
    return () => isPool() && hasSamePromise() && !hasAcquireListener(handle)
  }
  const isPromisePool = genuine(handle, { state: 'Promise', mark: 'releaseConnection', methods: METHODS })
  if (!isPromisePool() || !Object.getOwnPropertyDescriptor(handle, 'pool')?.value?.promise) return () => false
  const hasSamePool = unchanged(handle, ['pool'])
  const isInnerFixed = fixedness(handle.pool as Mysql2)
  return () => isPromisePool() && hasSamePool() && isInnerFixed()
}

export function mysql2Driver(handle: Mysql2): Driver {
  const isFixed = fixedness(handle)
  const promised = (): Mysql2 => handle.promise?.() ?? handle
  const own = isFixed() ? promised() : undefined
  return {
    dialect: 'mysql',
    autocommits: 'getConnection' in handle,
    isFixed,
    async run(sql, values) {
      // A wrapper's promise() gives the pool of the request that calls it.
      const pool = own && isFixed() ? own : promised()
      const options = { sql, supportBigNumbers: true, rowsAsArray: false, nestTables: false, namedPlaceholders: false }
      // Bound on the server: escaping on the client is unsafe under NO_BACKSLASH_ESCAPES.
      const [result] = await (values.length > 0 ? pool.execute(options, values) : pool.query(options, values))
      if (Array.isArray(result)) return { rows: result, changes: 0 }
      return { rows: [], changes: result.affectedRows, insertId: result.insertId }
    },
  }
}
