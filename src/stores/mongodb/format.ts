// The stored format, which docs/mongodb.md describes. A document has the fields of its record, with `_id` for `id`
// and a Date for each time. What a release has stored must stay readable.
import type { OwnerRef } from '../../contracts/store.ts'
import { type Collection, type Doc, is } from './collection.ts'

/** Against clocks that differ, the server keeps a dead document for a day more. */
const EXPIRING = { expireAfterSeconds: 86_400 }

/** Each collection, less its `sanctum_`, with its indexes. No answer rests on one: what must be unique is an `_id`. */
export const INDEXES = {
  tokens: [[{ hash: 1 }, { unique: true }], [{ ownerId: 1, ownerType: 1, _id: 1 }]],
  counters: [],
  families: [[{ tokenId: 1 }]],
  sessions: [[{ ownerId: 1, ownerType: 1, createdAt: -1, _id: -1 }]],
  throttles: [[{ resetsAt: 1 }, EXPIRING]],
  notes: [[{ expiresAt: 1 }, EXPIRING]],
  tickets: [[{ 'tickets._id': 1 }], [{ ownerId: 1, ownerType: 1 }]],
} satisfies Record<string, [key: Doc, options?: Doc][]>

export type Collections = Record<keyof typeof INDEXES, Collection>

const TIMES = ['createdAt', 'updatedAt', 'lastUsedAt', 'refreshedAt', 'expiresAt']
/** The last time that a Date can hold. */
const LAST_TIME = 8.64e15

export const dateOf = (time: number): Date => new Date(Math.max(-LAST_TIME, Math.min(time, LAST_TIME)))

/** What is no date counts as long ago, so a damaged expiry never means "never". */
export const timeOf = (value: unknown): number => (value instanceof Date && value.getTime()) || 0

/** Members that are undefined are left out. */
export function toDoc(record: object): Doc {
  const doc: Doc = {}
  for (const [name, value] of Object.entries(record)) {
    if (value === undefined) continue
    doc[name === 'id' ? '_id' : name] = TIMES.includes(name) && value !== null ? dateOf(value) : value
  }
  return doc
}

/** `times` are those that such a record must have. */
export function toRecord<Row>({ _id, ...fields }: Doc, times: readonly (keyof Row & string)[]): Row {
  for (const name of times) fields[name] = timeOf(fields[name])
  return { ...fields, id: String(_id) } as Row
}

export const ownedBy = ({ ownerType, ownerId }: OwnerRef): Doc => ({ ownerId: is(ownerId), ownerType: is(ownerType) })
