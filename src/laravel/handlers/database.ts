import { bound, type Clause, listOf, sql } from '../../stores/sql/clause.ts'
import { connect } from '../../stores/sql/connection.ts'
import { textOperand } from '../../stores/sql/dialects/dialect.ts'
import type { Row } from '../../stores/sql/drivers/driver.ts'
import type { Database } from '../../stores/sql/drivers/index.ts'
import { SECOND } from '../../values/duration.ts'
import { type Handler, MAX_STORED_BYTES, type StoredSession } from './handler.ts'

const PAGE = 256
const ID = textOperand('id')

// No alias has an underscore, since some drivers rename such columns.
const CONTENTS = 'id, payload, last_activity as activity'
const WITH_CLIENT = `${CONTENTS}, ip_address as address, user_agent as agent`

const inSeconds = (time: number): number => Math.floor(time / SECOND)
const textOrNull = (value: unknown): string | null => (typeof value === 'string' ? value : null)
const idOf = (row: Row): string => String(row.id)

function toSession(row: Row): StoredSession {
  const payload = Buffer.from(String(row.payload), 'base64')
  return { id: idOf(row), payload, lastActivity: Number(row.activity) * SECOND }
}

/** Laravel itself needs every column that is named here, so the table's shape is never asked for or remembered. */
export function databaseHandler(database: Database, tableName: string): Handler {
  const handle = connect(database)
  const { dialect } = handle
  const table = dialect.quote(tableName)
  const db = handle.perTenant((connection) => connection)
  const changesOf = async (statement: Clause): Promise<number> => (await db().run(...statement)).changes
  const idsOf = async (test: Clause): Promise<string[]> =>
    (await db().run(...sql`select id from ${table} where ${test}`)).rows.map(idOf)

  async function select(columns: string, ids: readonly string[]): Promise<Row[]> {
    const fits = `length(payload) <= ${MAX_STORED_BYTES}`
    return (await db().lookUp(...sql`select ${columns} from ${table} where ${dialect.among(ID, ids)} and ${fits}`)).rows
  }

  /** `user_id` may be an integer, a UUID or text. PostgreSQL needs a value of just that type, which its row type has. */
  function asUserId(userId: string | null): Clause {
    if (dialect.name !== 'postgres') return bound(userId)
    const row = bound(JSON.stringify({ user_id: userId }))
    return sql`(select user_id from json_populate_record(null::${table}, ${row}::text::json))`
  }

  return {
    isFixed: handle.isFixed,
    read: async (ids) => (await select(CONTENTS, ids)).map(toSession),
    readWithClients: async (ids) =>
      (await select(WITH_CLIENT, ids)).map((row) => ({
        ...toSession(row),
        client: { address: textOrNull(row.address), userAgent: textOrNull(row.agent) },
      })),
    async activityIfTooLarge(id) {
      const test = sql`id = ${bound(id)} and length(payload) > ${String(MAX_STORED_BYTES)}`
      const [row] = (await db().run(...sql`select last_activity as activity from ${table} where ${test}`)).rows
      return row && Number(row.activity) * SECOND
    },
    async touch(id, now) {
      const seconds = bound(inSeconds(now))
      await changesOf(
        sql`update ${table} set last_activity = ${seconds} where id = ${bound(id)} and last_activity < ${seconds}`,
      )
    },
    async insert({ id, payload, lastActivity, userId, client }) {
      const columns = 'user_id, id, ip_address, user_agent, payload, last_activity'
      const values = [id, client.address, client.userAgent, payload.toString('base64'), inSeconds(lastActivity)]
      await changesOf(
        sql`insert into ${table} (${columns}) values (${listOf([asUserId(userId), ...values.map(bound)])})`,
      )
    },
    async replace(id, old, payload) {
      // MySQL would otherwise compare the base64 without its case.
      const isUnchanged: Clause = [
        `${dialect.asOwnText('payload')} = ${dialect.asOwnText('?')}`,
        [old.toString('base64')],
      ]
      const contents = bound(payload.toString('base64'))
      return (
        (await changesOf(sql`update ${table} set payload = ${contents} where id = ${bound(id)} and ${isUnchanged}`)) > 0
      )
    },
    delete: async (id) => (await changesOf(sql`delete from ${table} where id = ${bound(id)}`)) > 0,
    async *allIds() {
      for (let last: string | undefined = ''; last !== undefined; ) {
        const ids: string[] = await idsOf(sql`id > ${bound(last)} order by id limit ${String(PAGE)}`)
        last = ids[PAGE - 1]
        yield ids
      }
    },
    idsOfUser: (userId) => idsOf(sql`user_id = ${asUserId(userId)}`),
  }
}
