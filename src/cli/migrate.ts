import type { Sanctum } from '../api.ts'
import { instanceOf } from '../instance.ts'
import { FRESH_DROPS_OURS, laravelMigrationsOf, orderOfMigrations } from './laravel.ts'
import { findOrm, whatOrmLacks } from './orm.ts'
import { storeToMigrate } from './owner-ids.ts'
import { type Flags, isLaravelEnv, openSanctum, sourceOf } from './source.ts'
import { counted, print, printJson, tell } from './terminal.ts'

const UP_TO_DATE = 'The schema is up to date.'

/** Gives the statements that were due, or null if the store does not tell. */
export async function runMigrations(sanctum: Sanctum): Promise<string[] | null> {
  const store = await storeToMigrate(instanceOf(sanctum))
  const statements = (await store.pendingMigrations?.()) ?? null
  await store.migrate()
  return statements
}

export function describeMigration(statements: string[] | null): string {
  if (!statements?.length) return UP_TO_DATE
  const tables = statements.flatMap((sql) => /^create table if not exists (\S+)/.exec(sql)?.[1] ?? [])
  const created = tables.length > 0 ? `, which created ${tables.join(', ').replace(/["`]/g, '')}` : ''
  return `Ran ${counted(statements.length, 'statement')}${created}.`
}

/** What another tool that migrates this database will do once we have. Ask before migrating. */
export async function migrationWarnings(sanctum: Sanctum, flags: Flags): Promise<string[]> {
  const laravel = await laravelMigrationsOf(sanctum, isLaravelEnv(sourceOf(flags).env))
  if (laravel) {
    const order = orderOfMigrations({ ...laravel, hasTokenTable: true }).join(' ')
    return [...(laravel.isTokenMigrationDue ? [order] : []), FRESH_DROPS_OURS]
  }
  const orm = findOrm()
  const lacking = orm && whatOrmLacks(orm, sanctum)
  return lacking ? [lacking.join(' ')] : []
}

export async function migrate(flags: Flags & { print?: boolean }): Promise<void> {
  if (flags.print) return printPending(flags)
  const sanctum = await openSanctum(flags, { ifMissing: 'create', usesTimes: false })
  const warnings = await migrationWarnings(sanctum, flags)
  const statements = await runMigrations(sanctum)
  if (flags.json) printJson({ applied: true, statements })
  else print(describeMigration(statements))
  if (statements?.length) for (const warning of warnings) tell(`warning: ${warning}`)
}

async function printPending(flags: Flags): Promise<void> {
  const store = await storeToMigrate(instanceOf(await openSanctum(flags, { ifMissing: 'pretend', usesTimes: false })))
  if (!store.pendingMigrations) throw new Error('This store has no pendingMigrations(), so there is no SQL to print.')
  const statements = await store.pendingMigrations()
  if (flags.json) printJson({ applied: false, statements })
  else if (statements.length === 0) tell(UP_TO_DATE)
  else print(...`${statements.join(';\n\n')};`.split('\n'))
}
