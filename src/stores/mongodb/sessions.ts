import type { SessionRecord, SessionStore } from '../../contracts/store.ts'
import { among, type Doc, deleteInBatches, is } from './collection.ts'
import { type Collections, dateOf, ownedBy, toDoc, toRecord } from './format.ts'

export function mongoSessions({ sessions }: Collections): Required<SessionStore> {
  const read = async (filter: Doc, options?: Doc): Promise<SessionRecord[]> =>
    (await sessions.find(filter, options)).map((doc) =>
      toRecord<SessionRecord>(doc, ['createdAt', 'lastUsedAt', 'expiresAt']),
    )

  return {
    insert: (session) => sessions.insert(toDoc(session)),
    findByIds: (ids) => read({ _id: among(ids) }),
    list: (owner) => read(ownedBy(owner)),
    async listPage(owner, { limit, after }) {
      const time = after && dateOf(after.createdAt)
      const rest = after && { $or: [{ createdAt: { $lt: time } }, { createdAt: time, _id: { $lt: String(after.id) } }] }
      return limit === 0 ? [] : read({ ...ownedBy(owner), ...rest }, { sort: { createdAt: -1, _id: -1 }, limit })
    },
    touch: (ids, time) => sessions.updateAll({ _id: among(ids) }, { $max: { lastUsedAt: dateOf(time) } }),
    delete: async (owner, id) => (await sessions.delete({ _id: is(id), ...ownedBy(owner) })) > 0,
    deleteAll: (owner, exceptId) =>
      sessions.delete({ ...ownedBy(owner), ...(exceptId !== undefined && { _id: { $not: is(exceptId) } }) }),
    async clear(onBatch) {
      let deleted = 0
      for await (const count of deleteInBatches(sessions, {})) {
        deleted += count
        onBatch?.()
      }
      return deleted
    },
  }
}
