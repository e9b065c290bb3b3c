// What install does otherwise in a Laravel app: its config reads Laravel's settings, and uses Laravel's database.
import { envText } from '../../env/variables.ts'
import { readLaravelApp } from '../../laravel/env/app.ts'
import { authOf } from '../../laravel/env/auth.ts'
import { fromLaravel } from '../../laravel/env/from-laravel.ts'
import { connectionOf } from '../../laravel/env/tables.ts'
import { createSanctum } from '../../sanctum.ts'
import type { Database } from '../../stores/sql/drivers/index.ts'
import { sqlStore } from '../../stores/sql/store.ts'
import { sqlUsers } from '../../stores/sql/tables/users.ts'
import { isInstalled } from '../database.ts'
import { explain } from '../failure.ts'
import { phpOf, takeSnapshot } from '../php.ts'
import type { Flags } from '../source.ts'

/** The parts of a config file that make the bridge. */
export interface Bridge {
  dotenv: string
  /** What flags would have said of Laravel's tables. */
  flags: Flags
  /** Of `sqlUsers`. */
  idField?: string
  loginField?: string
  imports: string[]
  /** The lines that declare `laravel`. They may use `db` and `dotenv`. */
  code: string
  /** What those lines import, and the project lacks. */
  packages: string[]
}

const REDIS_CLIENTS = {
  ioredis: ["import { Redis } from 'ioredis'", 'const redis = new Redis(laravelRedisUrl(dotenv))'],
  redis: [
    "import { createClient } from 'redis'",
    'const redis = createClient({ url: laravelRedisUrl(dotenv) })\nredis.connect().catch(console.error)',
  ],
} as const

/** Only the app's PHP knows its models. Where that cannot run they are taken to be the stock ones, and doctor tells. */
async function modelsOf(
  dotenv: string,
  folder: string,
  flags: Flags,
): Promise<Pick<Bridge, 'flags' | 'idField' | 'loginField'>> {
  const snapshot = await takeSnapshot(phpOf(folder, flags.php)).catch((error) => {
    if (flags.php) throw error
    return undefined
  })
  const app = readLaravelApp(dotenv, { snapshot })
  const { provider } = authOf(app)
  const prefix = app.text(`${connectionOf(app)}.prefix`)
  const tableOf = (path: string, stock: string): string | undefined => {
    const table = app.text(path) ?? (prefix ?? '') + stock
    return table === stock ? undefined : table
  }
  const unless = (path: string, usual: unknown): string | undefined =>
    app.text(path) === usual ? undefined : app.text(path)
  return {
    flags: {
      table: tableOf('code.token_table', 'personal_access_tokens'),
      usersTable: tableOf(`code.providers.${provider}.table`, 'users'),
      ownerType: unless(`code.providers.${provider}.morph_class`, app.own(`auth.providers.${provider}.model`)),
    },
    idField: unless(`code.providers.${provider}.key`, 'id'),
    loginField: unless('fortify.username', 'email'),
  }
}

export async function bridgeTo(dotenv: string, folder: string, flags: Flags): Promise<Bridge> {
  const app = readLaravelApp(dotenv)
  const driver = app.value('session.driver') ?? envText(app.env, 'SESSION_DRIVER')
  const client = driver === 'redis' && (isInstalled('redis') && !isInstalled('ioredis') ? 'redis' : 'ioredis')
  const [importLine, open] = client ? REDIS_CLIENTS[client] : []
  const names = [
    'fromLaravel',
    ...(flags.database ? [] : ['laravelDatabaseUrl']),
    ...(client ? ['laravelRedisUrl'] : []),
  ]
  // A setting that stops this stops `checkStarts` too, by when there is a config file to state it in.
  const models = await modelsOf(dotenv, folder, flags).catch((error) => {
    if (!explain(error).startsWith('fromLaravel')) throw error
    return { flags: {} }
  })
  return {
    ...models,
    dotenv,
    imports: [...(importLine ? [importLine] : []), `import { ${names.join(', ')} } from 'sanctum-ts/laravel'`],
    code: `${open ? `${open}\n` : ''}
// Laravel's logins count here. With login: true, this side makes and ends them too.
const laravel = fromLaravel(dotenv, { database: db${client ? ', redis' : ''}, login: false })`,
    packages: client && !isInstalled(client) ? [client] : [],
  }
}

/** Whether `fromLaravel` can follow the app with the options that `config` has. */
export function checkStarts(config: string, { dotenv, idField }: Bridge, db: Database, flags: Flags): void {
  const { table, usersTable, timezone, ownerType } = flags
  try {
    createSanctum({
      ...fromLaravel(dotenv, { database: db, redis: { eval: async () => {} } }),
      store: sqlStore(db, { table, timezone }),
      users: sqlUsers<object>(db, { table: usersTable, idField }),
      userType: ownerType,
    })
  } catch (error) {
    throw new Error(`Wrote ${config}, but it cannot start yet. Mend it, and run install again.\n${explain(error)}`)
  }
}
