import type { OwnerRef, SessionRecord, SessionStore } from '../../store.ts'
import { type Connection, deleteInOrder, updateInOrder } from '../connection.ts'
import { allOf, type Clause } from '../dialects/index.ts'
import type { Row } from '../drivers/index.ts'
import type { Schema } from '../schema.ts'

const SELECT = `select id, owner_type, owner_id, password_tie, remember, address, user_agent, created_at,
  last_used_at, keep_for, expires_at from sanctum_sessions`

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
  const ownedBy = ({ ownerType, ownerId }: OwnerRef): Clause =>
    allOf(db.dialect.exactly('owner_type', ownerType), db.dialect.exactly('owner_id', ownerId))

  async function remove(owner: OwnerRef, test: Clause): Promise<number> {
    return (await schema.installed()) ? deleteInOrder(db, 'sanctum_sessions', allOf(ownedBy(owner), test)) : 0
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
    async list(owner) {
      if (!(await schema.installed())) return []
      const [test, values] = ownedBy(owner)
      return (await db.run(`${SELECT} where ${test}`, values)).rows.map(toRecord)
    },
    async touch(ids, time) {
      const older = allOf(db.dialect.among('id', ids, false), ['last_used_at < ?', [time]])
      await updateInOrder(db, 'sanctum_sessions', ['last_used_at = ?', [time]], older)
    },
    delete: async (owner, id) => (await remove(owner, ['id = ?', [id]])) > 0,
    deleteAll: (owner, exceptId = '') => remove(owner, ['id <> ?', [exceptId]]),
  }
}
