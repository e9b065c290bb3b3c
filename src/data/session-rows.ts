// The sessions of the store as the rules see them.
import { newestFirst, pageOf } from '../contracts/records.ts'
import type { SessionStore } from '../contracts/store.ts'
import { createPort, lacking, type Port, pager, type StorePart } from './port.ts'
import type { Repairs } from './repairs.ts'

export type SessionPort = Omit<Port<SessionStore>, 'touch'>

export function createSessionPort(part: StorePart<SessionStore>, repairs: Repairs): SessionPort {
  const port = createPort('sessions', part, ['findByIds', 'list', 'insert', 'delete', 'deleteAll'])
  return {
    ...port,
    listPage: pager(part, (rows, page) => pageOf(rows, newestFirst, page)),
    insert: (session) =>
      port.insert(session).catch((error) => {
        // No browser has its cookie, but its owner would see it listed.
        repairs.afterAndLater(error, () => port.delete(session, session.id))
        throw error
      }),
    clear: () => part.call((renew) => part.raw().clear?.(renew) ?? lacking('sessions.clear'), 'clear'),
  }
}
