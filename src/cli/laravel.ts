// Finds a Laravel app, and says what follows from its migrating the same database as we do.
import { existsSync } from 'node:fs'
import { dirname, join } from 'node:path'
import type { Sanctum } from '../api.ts'
import { instanceOf } from '../instance.ts'
import { laravelLacksTokenMigration } from '../stores/sql/checkup.ts'
import { tokenSourceOf } from '../stores/sql/source.ts'
import { columnsOf } from './database.ts'

/** The folder of --dotenv, or else the working directory, if it holds a Laravel app. */
export function laravelFolderOf({ dotenv }: { dotenv?: string }): string | undefined {
  const folder = dirname(dotenv ?? '.env')
  const signs = ['artisan', 'bootstrap/app.php', 'config/sanctum.php']
  return signs.some((sign) => existsSync(join(folder, sign))) ? folder : undefined
}

export interface LaravelMigrations {
  tokenTable: string
  hasTokenTable: boolean
  /** Whether Laravel has no record of creating the token table, so that its migration would try to. */
  isTokenMigrationDue: boolean
}

export const FRESH_DROPS_OURS =
  '`php artisan migrate:fresh` drops the sanctum_* tables too. Run `npx sanctum migrate` again after it.'

/** Undefined unless the database is Laravel's. Before its first migration, only its .env (`hasAppKey`) tells that. */
export async function laravelMigrationsOf(
  sanctum: Sanctum,
  hasAppKey: boolean,
): Promise<LaravelMigrations | undefined> {
  const source = tokenSourceOf(instanceOf(sanctum).settings.store)
  if (!source) return undefined
  const { database, table } = source
  const history = await columnsOf(database, 'migrations')
  const hasMigrated = history.has('migration') && history.has('batch')
  const hasTokenTable = (await columnsOf(database, table)).size > 0
  if (!hasMigrated && !hasAppKey) return undefined
  // A dump of a Laravel database may have the token table and leave the history out.
  const isTokenMigrationDue = hasMigrated ? await laravelLacksTokenMigration(database, table) : !hasTokenTable
  return { tokenTable: table, hasTokenTable, isTokenMigrationDue }
}

/** The problem, and the way out, of a token table that we make before Laravel's migration has run. */
export function orderOfMigrations({ tokenTable, hasTokenTable }: LaravelMigrations): [problem: string, fix: string] {
  const due = `Laravel has not run a migration that creates ${tokenTable}.`
  if (hasTokenTable) {
    return [
      `${due} The table exists, so \`php artisan migrate\` will fail on such a migration.`,
      `If Laravel is to use Sanctum, begin that migration's up() with: if (Schema::hasTable('${tokenTable}')) return;`,
    ]
  }
  return [
    `${due} If the table is there first, \`php artisan migrate\` will fail on such a migration.`,
    'If Laravel is to use Sanctum, run `php artisan install:api` and `php artisan migrate` before `npx sanctum migrate`.',
  ]
}
