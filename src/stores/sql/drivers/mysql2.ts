import { genuine, hasAcquireListener, unchanged } from '../../genuine.ts'
import type { Driver } from './driver.ts'
import { withinPatience } from './giving-up.ts'
import { typeCastFor } from './mysql2-cast.ts'
import { type Mysql2, type Mysql2Pool, mysql2Lender } from './mysql2-pool.ts'

export type { Mysql2 }

/** In place of what the app has set for its own queries. */
export const PLAIN_ROWS = { supportBigNumbers: true, rowsAsArray: false, nestTables: false, namedPlaceholders: false }

const UPDATE = /^(\/\*.*?\*\/ )?update /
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
    async run(sql, values, _hot, { patience } = {}) {
      // A wrapper's promise() gives the pool of the request that calls it.
      const pool = own && isFixed() ? own : promised()
      const options = { sql, ...PLAIN_ROWS, typeCast: typeCastFor(pool) }
      // Bound on the server: escaping on the client is unsafe under NO_BACKSLASH_ESCAPES.
      const send = (to: Mysql2): ReturnType<Mysql2['query']> =>
        values.length > 0 ? to.execute(options, values) : to.query(options, values)
      // A wrapper may do its work in `execute` and `query` alone.
      const [result] = await (patience && pool === own
        ? withinPatience(mysql2Lender(pool as Mysql2Pool, patience), patience, send)
        : send(pool))
      if (Array.isArray(result)) return { rows: result, changes: 0 }
      // Without the flag FOUND_ROWS, which Sequelize turns off, only the server's message counts the rows that an
      // update matched. It has three numbers in every language, and that is the first.
      const matched = UPDATE.test(sql) ? /\d+/.exec(result.info ?? '')?.[0] : undefined
      return { rows: [], changes: Number(matched ?? result.affectedRows), insertId: result.insertId }
    },
  }
}
