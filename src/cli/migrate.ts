import type { Sanctum } from '../api.ts'
import { instanceOf } from '../instance.ts'
import { type Flags, openSanctum } from './source.ts'
import { counted, print, printJson, tell } from './terminal.ts'

const UP_TO_DATE = 'The schema is up to date.'

/** Gives the statements that were due, or null if the store does not tell. */
export async function runMigrations(sanctum: Sanctum): Promise<string[] | null> {
  const { store } = instanceOf(sanctum).settings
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

export async function migrate(flags: Flags & { print?: boolean }): Promise<void> {
  if (flags.print) return printPending(flags)
  const statements = await runMigrations(await openSanctum(flags, 'create'))
  if (flags.json) printJson({ applied: true, statements })
  else print(describeMigration(statements))
}

async function printPending(flags: Flags): Promise<void> {
  const { store } = instanceOf(await openSanctum(flags, 'pretend')).settings
  if (!store.pendingMigrations) throw new Error('This store has no pendingMigrations(), so there is no SQL to print.')
  const statements = await store.pendingMigrations()
  if (flags.json) printJson({ applied: false, statements })
  else if (statements.length === 0) tell(UP_TO_DATE)
  else print(...`${statements.join(';\n\n')};`.split('\n'))
}
