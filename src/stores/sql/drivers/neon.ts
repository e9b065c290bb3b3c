import { type Driver, numbered, type Row } from './driver.ts'

/** What `neon()` gives. Neon's `Pool` is a pg pool. */
export interface Neon {
  query(sql: string, values: unknown[], options: object): PromiseLike<{ rows: Row[]; rowCount: number | null }>
}

// Next.js can cache the answers of `fetch`, and a revoked token would then live on.
const OPTIONS = { arrayMode: false, fullResults: true, fetchOptions: { cache: 'no-store' } }

export function neonDriver(db: Neon): Driver {
  return {
    dialect: 'postgres',
    autocommits: true,
    // Its address and its `authToken` may be functions that look at the request, and we cannot see whether they are.
    isFixed: () => false,
    async run(sql, values) {
      const { rows, rowCount } = await db.query(numbered(sql), [...values], OPTIONS)
      return { rows, changes: rowCount ?? 0 }
    },
  }
}
