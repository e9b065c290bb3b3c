// Where a database is, from a URL or from Laravel's variables.
import { resolve } from 'node:path'
import type { DialectName } from '../values/dialect.ts'
import { type Env, envExact, envText } from './variables.ts'

/** `connection` holds options for the driver's pool. */
export type Address = { dialect: 'sqlite'; file: string } | { dialect: 'postgres' | 'mysql'; connection: object }

const DIALECTS = new Map<string, DialectName>([
  ['sqlite', 'sqlite'],
  ['file', 'sqlite'],
  ['postgres', 'postgres'],
  ['postgresql', 'postgres'],
  ['pgsql', 'postgres'],
  ['mysql', 'mysql'],
  ['mariadb', 'mysql'],
])

/** `name` says where the URL came from. Errors never quote the URL. */
export function addressOfUrl(url: string, name: string, folder = '.'): Address {
  const [, scheme = '', rest = ''] = /^([a-z]+):(.+)$/is.exec(url.trim()) ?? []
  const dialect = DIALECTS.get(scheme.toLowerCase())
  if (!dialect) throw new Error(`${name} must look like sqlite:app.sqlite, postgres://host/app or mysql://host/app.`)
  if (dialect === 'sqlite') return { dialect, file: resolve(folder, rest.replace(/^\/\/|\?.*$/g, '')) }

  // An @ after the host is the end of a password with a bare / ? or #, whose start would be taken for the host.
  const isWhole = /^\/\/[^/?#]*(\/[^?#@]*(\?[^#]*)?|\?[^#@]*)?$/.test(rest)
  if (!isWhole || !URL.canParse(`${dialect}:${rest.replace('@/', '@localhost/')}`)) {
    throw new Error(`${name} is not a valid URL. Percent-encode any / ? # or @ in its password.`)
  }
  return { dialect, connection: { [dialect === 'mysql' ? 'uri' : 'connectionString']: `${dialect}:${rest}` } }
}

export function namesDatabase(env: Env): boolean {
  return ['DB_URL', 'DATABASE_URL', 'DB_CONNECTION', 'DB_HOST', 'DB_DATABASE'].some((name) => envText(env, name))
}

/** With the defaults of Laravel's config/database.php. `folder` holds the .env file. */
export function addressOfEnv(env: Env, folder: string): Address {
  const read = (name: string): string | undefined => envText(env, name)
  const urlName = ['DB_URL', 'DATABASE_URL'].find(read)
  if (urlName) {
    const address = addressOfUrl(read(urlName) ?? '', urlName, folder)
    if (address.dialect !== 'postgres') return address
    return { ...address, connection: { ...address.connection, ...postgresTls(read('DB_SSLMODE')) } }
  }

  // The default was mysql until Laravel 11, so a host with no driver beside it could mean either.
  const dialect = DIALECTS.get(read('DB_CONNECTION')?.toLowerCase() ?? (read('DB_HOST') ? '' : 'sqlite'))
  if (!dialect) throw new Error('DB_CONNECTION must be sqlite, pgsql, mysql or mariadb. Or give --database.')
  if (dialect === 'sqlite') return { dialect, file: resolve(folder, read('DB_DATABASE') ?? 'database/database.sqlite') }

  const port = read('DB_PORT') ?? (dialect === 'mysql' ? '3306' : '5432')
  if (!/^\d{1,5}$/.test(port)) throw new Error('DB_PORT must be a number.')
  const connection = {
    host: read('DB_HOST') ?? '127.0.0.1',
    port: Number(port),
    database: read('DB_DATABASE') ?? 'laravel',
    user: read('DB_USERNAME') ?? 'root',
    password: envExact(env, 'DB_PASSWORD') ?? '',
  }
  const own = dialect === 'mysql' ? { socketPath: read('DB_SOCKET') } : postgresTls(read('DB_SSLMODE'))
  return { dialect, connection: { ...connection, ...own } }
}

/** As libpq, whose `require` encrypts and checks no certificate. */
function postgresTls(mode = 'prefer'): object {
  if (['disable', 'allow', 'prefer'].includes(mode)) return {}
  return { ssl: { rejectUnauthorized: mode !== 'require' } }
}
