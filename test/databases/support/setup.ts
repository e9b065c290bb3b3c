// Starts PostgreSQL, MariaDB and MySQL once for all test files, and generates a Prisma client for each engine.
import { mkdirSync, mkdtempSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { lacks } from '../../support/programs.ts'
import { startMariaDb, startMySql, startPostgres } from '../../support/servers.ts'
import { reaches } from '../../support/tier.ts'
import { startMySql5 } from './mysql5.ts'
import { GENERATED, generateClient, PROVIDERS, USER_MODELS } from './prisma.ts'

export default async function setup({ provide }) {
  const folder = mkdtempSync(join(tmpdir(), 'sanctum-databases-'))
  mkdirSync(GENERATED, { recursive: true })
  const [postgres, mysql, mysql8, mysql5] = await Promise.all([
    !lacks('postgres') &&
      startPostgres({ timezone: 'America/New_York', shared_preload_libraries: 'pg_stat_statements' }),
    // Under this mode, a value that was escaped on the client is read wrongly.
    !lacks('mariadbd') &&
      startMariaDb(['--sql-mode=STRICT_TRANS_TABLES,NO_BACKSLASH_ESCAPES', '--default-time-zone=-05:00']),
    !lacks('mysql8') && startMySql(['--default-time-zone=-05:00']),
    reaches('all') && !lacks('mysql5') && startMySql5('EST5EDT,M3.2.0,M11.1.0'),
    ...Object.keys(PROVIDERS).map((engine) => generateClient(engine, engine, USER_MODELS(engine))),
  ])
  provide('servers', { folder, postgres: postgres?.url, mysql: mysql?.url, mysql8: mysql8?.url, mysql5: mysql5?.url })
  return async () => {
    await Promise.all([postgres, mysql, mysql8, mysql5].map((server) => server?.stop?.()))
    rmSync(folder, { recursive: true, force: true })
  }
}
