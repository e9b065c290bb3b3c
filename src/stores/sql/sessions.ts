import type { OwnerRef, SessionRecord, SessionStore } from '../store.ts'
import { type Connection, updateInOrder } from './connection.ts'
import type { Row } from './drivers.ts'
import type { Schema } from './schema.ts'

const SELECT = `select id, owner_type, owner_id, password_tie, remember, address, user_agent, created_at,
  last_used_at, keep_for, expires_at from sanctum_sessions`
const OWNED = 'owner_type = ? and owner_id = ?'

function toRecord(row: Row): SessionRecord {
  return {
    id: row.id as string,
    ownerType: row.owner_type as string,
    ownerId: row.owner_id as string,
    passwordTie: row.password_tie as string,
    remember: Number(row.remember) === 1,
    address: row.address as string | null,
    userAgent: row.user_agent as string | null,
    createdAt: Number(row.created_at),
    lastUsedAt: Number(row.last_used_at),
    keepFor: Number(row.keep_for),
    expiresAt: Number(row.expires_at),
  }
}

/** Before the first migration there are no sessions, so only a login fails. */
export function sqlSessions(db: Connection, schema: Schema): SessionStore {
  async function remove({ ownerType, ownerId }: OwnerRef, test: string, id: string): Promise<number> {
    if (!(await schema.installed())) return 0
    return (await db.run(`delete from sanctum_sessions where ${OWNED} and ${test}`, [ownerType, ownerId, id])).changes
  }

  return {
    async insert(session) {
      await schema.require()
      await db.insert('sanctum_sessions', {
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
    async findByIds(ids) {
      if (!(await schema.installed())) return []
      const [test, values] = db.dialect.among('id', ids, false)
      return (await db.lookUp(`${SELECT} where ${test}`, values)).rows.map(toRecord)
    },
    async list({ ownerType, ownerId }) {
      if (!(await schema.installed())) return []
      return (await db.run(`${SELECT} where ${OWNED}`, [ownerType, ownerId])).rows.map(toRecord)
    },
    async touch(ids, time) {
      const [test, values] = db.dialect.among('id', ids, false)
      await updateInOrder(
        db,
        'sanctum_sessions',
        ['last_used_at = ?', [time]],
        [`${test} and last_used_at < ?`, [...values, time]],
      )
    },
    delete: async (owner, id) => (await remove(owner, 'id = ?', id)) > 0,
    deleteAll: (owner, exceptId = '') => remove(owner, 'id <> ?', exceptId),
  }
}
