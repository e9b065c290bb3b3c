// Laravel's tables: their names, the zone of their times, and whether the app's store and users agree.
import * as v from 'valibot'
import { connect } from '../../stores/sql/connection.ts'
import type { Database } from '../../stores/sql/drivers/index.ts'
import type { TokenSource, UserSource } from '../../stores/sql/source.ts'
import { timezone, UTC, type Zone } from '../../stores/sql/timezone.ts'
import { badOption } from '../../values/option.ts'
import { type LaravelApp, refuse } from './app.ts'

/** Two days of different seasons, so that zones that differ in daylight saving are told apart. */
const SEASONS = [0, 6].map((month) => Date.UTC(new Date().getUTCFullYear(), month, 15))

/** The path of the settings of a connection, or of the default one. */
export function connectionOf(app: LaravelApp, name?: string): string {
  return `database.connections.${name ?? app.text('database.default', 'DB_CONNECTION') ?? 'sqlite'}`
}

const sessionConnectionOf = (app: LaravelApp): string =>
  connectionOf(app, app.text('session.connection', 'SESSION_CONNECTION'))

function isOtherDatabase(app: LaravelApp, connection: string): boolean {
  const main = connectionOf(app)
  return connection !== main && app.setting(`${connection}.database`) !== app.setting(`${main}.database`)
}

/** A table that the caller states is taken as it is. */
export function sessionTable(app: LaravelApp): string {
  const table = app.text('session.table', 'SESSION_TABLE') ?? 'sessions'
  return app.isStated('session.table') ? table : (app.text(`${sessionConnectionOf(app)}.prefix`) ?? '') + table
}

/** A `sessions` table in the main database would be an old one, whose logins Laravel no longer ends. */
export function checkSessionDatabase(app: LaravelApp, sessions: Database, tokens: TokenSource): void {
  if (sessions !== tokens.database || !isOtherDatabase(app, sessionConnectionOf(app))) return
  refuse('session.connection', 'the sessions are in another database, but have the same handle as the tokens', 'null')
}

/** Only a snapshot has a model's table. Without one, its prefix is all that is known. */
function checkTable(app: LaravelApp, used: string, path: string, maker: string, whole = app.text(path)): void {
  const prefixPath = `${connectionOf(app)}.prefix`
  const name = used.split('.').at(-1) ?? ''
  if (whole && name !== whole.split('.').at(-1)) {
    refuse(path, `it is ${whole}, and ${maker} reads ${used}. Give ${maker} that table`, `'${used}'`)
  }
  const prefix = whole ? '' : (app.text(prefixPath) ?? '')
  if (!name.startsWith(prefix)) {
    refuse(prefixPath, `${maker} reads ${used}, which lacks the prefix ${prefix}. Give ${maker} its table`, "''")
  }
}

/** A provider of the driver `database` has no model, and names its table and connection itself. */
function checkBareTable(app: LaravelApp, path: string, users: UserSource, tokens: TokenSource | undefined): void {
  const connection = connectionOf(app, app.text(`${path}.connection`))
  if (users.database === tokens?.database && isOtherDatabase(app, connection)) {
    refuse(`${path}.connection`, 'the users are in another database, but have the same handle as the tokens', 'null')
  }
  const table = app.text(`${path}.table`)
  const prefix = app.isStated(`${path}.table`) ? '' : (app.text(`${connection}.prefix`) ?? '')
  checkTable(app, users.table, `${path}.table`, 'sqlUsers', table && prefix + table)
}

export function checkUsersTable(app: LaravelApp, provider: string, users: UserSource, tokens?: TokenSource): void {
  const [path, model] = [`auth.providers.${provider}`, `code.providers.${provider}`]
  if (app.text(`${path}.driver`) === 'database') checkBareTable(app, path, users, tokens)
  else checkTable(app, users.table, `${model}.table`, 'sqlUsers')
  const key = app.text(`${model}.key`) ?? users.idField
  if (key === users.idField) return
  refuse(`${model}.key`, `sessions and tokens hold a user's ${key}. Give sqlUsers that idField`, `'${users.idField}'`)
}

function zoneAt(app: LaravelApp, path: string, variable?: string): [name: string, zone: Zone] | undefined {
  const name = app.text(path, variable)
  if (name === undefined) return undefined
  // Node 20 knows no zone by its offset.
  const [, sign, hours, minutes] = /^([+-])(\d\d?):(\d\d)$/.exec(name) ?? []
  const offset = (sign === '-' ? -60_000 : 60_000) * (Number(hours) * 60 + Number(minutes))
  if (sign) return [name, { toWall: (instant) => instant + offset, toInstant: (wall) => wall - offset }]
  const { success, output } = v.safeParse(timezone, name)
  if (success) return [name, output]
  throw badOption(`Laravel's "${path}"`, `must be a time zone such as "Asia/Shanghai", not ${name}`)
}

/** In the wrong zone, a token that Laravel refuses as expired would pass for some hours more. */
function checkZone(app: LaravelApp, tokens: TokenSource): void {
  const theirs = zoneAt(app, 'app.timezone', 'APP_TIMEZONE') ?? (app.hasConfig ? (['UTC', UTC] as const) : undefined)
  if (!theirs) return
  const [name, zone] = theirs
  const { timezone: ours } = tokens as TokenSource & { timezone: Zone }
  const fits = (server: Zone): boolean =>
    SEASONS.every((time) => ours.toWall(time) - time === zone.toWall(time) - server.toWall(time))
  const fix = `Give sqlStore and sqlUsers the option timezone: '${name}'`
  if (connect(tokens.database).dialect.name !== 'mysql') {
    if (!fits(UTC)) refuse('app.timezone', `it is ${name}, and sqlStore has another zone. ${fix}`, '...')
    return
  }

  // MySQL moves a TIMESTAMP by the zone of Laravel's connection. If none is set, that is the server's.
  const path = `${connectionOf(app)}.timezone`
  const [serverName, server] = (app.text(path) !== 'SYSTEM' && zoneAt(app, path)) || []
  if (server ? fits(server) : fits(UTC) || ours !== UTC) return
  const problem = `with "app.timezone" ${name} and a connection in ${serverName ?? 'UTC, as is assumed'}`
  throw badOption(
    'fromLaravel',
    `finds that sqlStore has the wrong time zone: ${problem}, tokens would expire at the wrong time. ` +
      `${server ? 'See docs/storage.md#time-zones' : fix}. If MySQL has another zone, give config: { '${path}': ... }`,
  )
}

export function checkTokenTable(app: LaravelApp, tokens: TokenSource): void {
  checkTable(app, tokens.table, 'code.token_table', 'sqlStore')
  checkZone(app, tokens)
}
