// Throttles, notes and tickets. Each change is to one document, so it is atomic without a transaction.
import type { NoteStore, ThrottleStore, TicketRecord, TicketStore } from '../../contracts/store.ts'
import { sha256 } from '../../values/secret.ts'
import { type Doc, is } from './collection.ts'
import { type Collections, dateOf, ownedBy, timeOf, toDoc, toRecord } from './format.ts'

export function mongoThrottles({ throttles }: Collections): Required<ThrottleStore> {
  const hitMany: Required<ThrottleStore>['hitMany'] = async (key, count, window, now) => {
    const isOpen = { $gt: ['$resetsAt', dateOf(now)] }
    const hits = { $add: [{ $cond: [isOpen, '$hits', 0] }, Number(count)] }
    const resetsAt = { $cond: [isOpen, '$resetsAt', dateOf(now + window)] }
    const counter = await throttles.upsert(key, [{ $set: { hits, resetsAt } }])
    return { hits: Number(counter.hits), resetsAt: timeOf(counter.resetsAt) }
  }
  return {
    hitMany,
    hit: (key, window, now) => hitMany(key, 1, window, now),
    undo: (key, resetsAt) =>
      throttles.updateAll({ _id: is(key), resetsAt: dateOf(resetsAt), hits: { $gt: 0 } }, { $inc: { hits: -1 } }),
    clear: async (key) => void (await throttles.delete({ _id: is(key) })),
  }
}

export function mongoNotes({ notes }: Collections): NoteStore {
  return {
    put: (key, text, expiresAt) => notes.upsert(key, { $set: toDoc({ text, expiresAt }) }).then(() => true),
    get: async (key, now) =>
      (await notes.find({ _id: is(key), expiresAt: { $gt: dateOf(now) } }))[0]?.text as string | undefined,
  }
}

/** Keeps a document well below MongoDB's 16 MB. Beyond it, the oldest ticket ends. */
const MAX_TICKETS = 1000

/** An owner's tickets of one purpose share a document. Whoever deletes it has taken one, and ended the others. */
export function mongoTickets({ tickets }: Collections): TicketStore {
  return {
    async insert({ ownerType, ownerId, purpose, ...ticket }) {
      const update = {
        $setOnInsert: { ownerType, ownerId, purpose },
        $push: { tickets: { $each: [toDoc(ticket)], $slice: -MAX_TICKETS } },
      }
      await tickets.upsert(sha256(JSON.stringify([ownerType, ownerId, purpose])), update, { projection: { _id: 1 } })
    },
    async find(id) {
      const projection = { _id: 0, ownerType: 1, ownerId: 1, purpose: 1, 'tickets.$': 1 }
      const [found] = await tickets.find({ 'tickets._id': is(id) }, { projection })
      if (!found) return undefined
      const { tickets: list, ...shared } = found
      return toRecord<TicketRecord>({ ...shared, ...(list as Doc[])[0] }, ['expiresAt'])
    },
    take: async (ticket) => (await tickets.delete({ 'tickets._id': is(ticket.id), ...ownedBy(ticket) })) > 0,
    async deleteAll(owner) {
      const sum = { $group: { _id: null, all: { $sum: { $size: '$tickets' } } } }
      const [counted] = await tickets.aggregate([{ $match: ownedBy(owner) }, sum])
      await tickets.delete(ownedBy(owner))
      return Number(counted?.all ?? 0)
    },
  }
}
