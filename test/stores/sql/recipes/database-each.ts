import type pg from 'pg'
import { currentTenant } from './tenant.ts'

export function databaseEach(pools: Map<string, pg.Pool>) {
  function pool(): pg.Pool {
    const found = pools.get(currentTenant())
    if (!found) throw new Error('This tenant has no database.')
    return found
  }
  return {
    connect: () => pool().connect(),
    query: (statement: pg.QueryConfig) => pool().query(statement),
  }
}
