import type { OwnerRef, SessionRecord, SessionStore } from '../../../contracts/store.ts'
import { deleteInBatches, keyed } from '../batches.ts'
import { allOf, type Clause, sql } from '../clause.ts'
import { exactlyAmong } from '../columns/column.ts'
import { type Connection, deleteInOrder } from '../connection.ts'
import { textOperand } from '../dialects/dialect.ts'
import type { Row } from '../drivers/driver.ts'
import { type CredentialTable, type Reader, readAlone } from '../join.ts'
import { SESSIONS } from '../schema/definition.ts'
import { type Schema, VERSION } from '../schema.ts'
import { learnTogether } from '../table.ts'
import { touchRows } from '../touch.ts'

const TARGET = keyed(SESSIONS)
const OWNER_TYPE = textOperand('sanctum_sessions.owner_type')
const OWNER_ID = textOperand('sanctum_sessions.owner_id')

const SESSION_TABLE: CredentialTable<SessionRecord> = {
  table: SESSIONS.name,
  selected: SESSIONS.fields.map(({ name }, at) => `${SESSIONS.name}.${name} as c${at}`),
  ownerId: OWNER_ID,
  // In the order of the table's definition.
  toRecord: (row: Row) => ({
    id: row.c0 as string,
    ownerType: row.c1 as string,
    ownerId: row.c2 as string,
    passwordTie: row.c3 as string,
    remember: Number(row.c4) === 1,
    address: row.c5 as string | null,
    userAgent: row.c6 as string | null,
    createdAt: Number(row.c7),
    lastUsedAt: Number(row.c8),
    keepFor: Number(row.c9),
    expiresAt: Number(row.c10),
  }),
}

export interface SqlSessions extends Required<SessionStore> {
  lookUp<Found>(ids: readonly string[], read: Reader<SessionRecord, Found>): Promise<Found[]>
}

/** Before the first migration there are no sessions, so only a login fails. */
export function sqlSessions(db: Connection, schema: Schema): SqlSessions {
  const { dialect } = db
  const ownedBy = ({ ownerType, ownerId }: OwnerRef): Clause =>
    allOf(exactlyAmong(dialect, OWNER_TYPE, [ownerType]), exactlyAmong(dialect, OWNER_ID, [ownerId]))

  const withVersion: CredentialTable<SessionRecord> = {
    ...SESSION_TABLE,
    selected: [...SESSION_TABLE.selected, `${VERSION} as version`],
    toRecord(row) {
      schema.checkVersion(row.version)
      return SESSION_TABLE.toRecord(row)
    },
  }

  const lookUp: SqlSessions['lookUp'] = async (ids, read) => {
    if (!schema.knows()) await learnTogether(db, [schema, read.owners])
    if (!schema.knows()) return []
    const found = await read(db, schema.lacksVersion() ? withVersion : SESSION_TABLE, dialect.among(TARGET.id, ids))
    // Without a row, the version has not been seen yet.
    if (found.length === 0) await schema.has(SESSIONS)
    return found
  }

  async function select(test: Clause, ending: Clause | string = ''): Promise<SessionRecord[]> {
    if (!(await schema.has(SESSIONS))) return []
    const statement = sql`select ${SESSION_TABLE.selected.join(', ')} from sanctum_sessions where ${test} ${ending}`
    return (await db.run(...statement)).rows.map(SESSION_TABLE.toRecord)
  }

  async function remove(owner: OwnerRef, test: Clause): Promise<number> {
    return (await schema.has(SESSIONS)) ? deleteInOrder(db, TARGET, allOf(ownedBy(owner), test)) : 0
  }

  return {
    lookUp,
    async insert(session) {
      await schema.require(SESSIONS)
      await db.insert(SESSIONS.name, {
        id: session.id,
        owner_type: session.ownerType,
        owner_id: session.ownerId,
        password_tie: session.passwordTie,
        remember: Number(session.remember),
        address: session.address,
        user_agent: session.userAgent,
        created_at: session.createdAt,
        last_used_at: session.lastUsedAt,
        keep_for: session.keepFor,
        expires_at: session.expiresAt,
      })
    },
    findByIds: (ids) => lookUp<SessionRecord>(ids, readAlone),
    list: (owner) => select(ownedBy(owner)),
    async listPage(owner, { limit, after }) {
      const older: Clause | undefined = after && [
        '(created_at < ? or created_at = ? and id < ?)',
        [after.createdAt, after.createdAt, after.id],
      ]
      const ending = sql`order by created_at desc, id desc ${dialect.firstRows(limit)}`
      return (await select(allOf(ownedBy(owner), older), ending)).slice(0, limit)
    },
    touch: (ids, time) => touchRows(db, TARGET, ids, ['last_used_at = ?', [time]], ['last_used_at < ?', [time]]),
    delete: async (owner, id) => (await remove(owner, ['id = ?', [id]])) > 0,
    deleteAll: (owner, exceptId = '') => remove(owner, ['id <> ?', [exceptId]]),
    async clear(onBatch) {
      if (!(await schema.has(SESSIONS))) return 0
      let count = 0
      for await (const batch of deleteInBatches(db, SESSIONS, ['1 = 1', []])) {
        count += batch
        onBatch?.()
      }
      return count
    },
  }
}
