import type { Pruned, PruneRule } from '../../contracts/store.ts'
import { among, type Doc, deleteInBatches, deleteThese, inBatches } from './collection.ts'
import { type Collections, dateOf, INDEXES, timeOf } from './format.ts'
import { keysOf, toToken } from './tokens.ts'

/** As one would type it in mongosh. */
export const indexStatement = (collection: string, key: Doc, options: Doc): string =>
  `db.getCollection(${JSON.stringify(collection)}).createIndex(${JSON.stringify(key)}, ${JSON.stringify(options)})`

/** An index counts by its key, whatever the app has named it. */
export async function missingIndexes(all: Collections): Promise<[keyof Collections, Doc, Doc][]> {
  const missing: [keyof Collections, Doc, Doc][] = []
  for (const name of Object.keys(INDEXES) as (keyof Collections)[]) {
    const present = (await all[name].indexes()).flatMap(({ key, collation }) => (collation ? [] : JSON.stringify(key)))
    for (const [key, options] of INDEXES[name] as [Doc, Doc?][]) {
      if (!present.includes(JSON.stringify(key))) missing.push([name, key, options ?? {}])
    }
  }
  return missing
}

export async function* prune(all: Collections, rule: PruneRule): AsyncGenerator<Partial<Pruned>> {
  const { tokens, families, sessions, throttles, notes, tickets } = all
  const { dryRun, expiredBefore, createdBefore } = rule
  const now = dateOf(rule.now)
  const past = { $lte: now }

  for await (const docs of inBatches(families, {})) {
    const found = await tokens.find({ _id: { $in: keysOf(...docs.map((doc) => doc.tokenId)) } })
    const ids = new Set(found.map((token) => String(token._id)))
    const dead = docs.filter((doc) => timeOf(doc.expiresAt) <= rule.now || !ids.has(String(doc.tokenId)))
    yield { families: dryRun ? dead.length : await deleteThese(families, dead, {}) }
  }

  const isOld = createdBefore === null ? [] : [{ createdAt: { $lt: dateOf(createdBefore) } }]
  const isDue = { $or: [{ expiresAt: { $lt: dateOf(expiredBefore) } }, ...isOld] }
  for await (const docs of inBatches(tokens, isDue)) {
    const live = await families.find({ tokenId: among(docs.map((doc) => String(doc._id))), expiresAt: { $gt: now } })
    const spared = new Set(live.map((family) => family.tokenId))
    const dead = docs.filter((doc) => !spared.has(String(doc._id)) && !toToken(doc).unreadable)
    yield { tokens: dryRun ? dead.length : await deleteThese(tokens, dead, isDue) }
  }

  const hasEnded = { $or: [{ expiresAt: past }, { $expr: { $lte: [{ $add: ['$lastUsedAt', '$keepFor'] }, now] } }] }
  for await (const count of deleteInBatches(sessions, hasEnded, dryRun)) yield { sessions: count }
  for await (const count of deleteInBatches(throttles, { resetsAt: past }, dryRun)) yield { throttles: count }
  if (dryRun) return

  for await (const _ of deleteInBatches(notes, { expiresAt: past })) yield {}
  for await (const docs of inBatches(tickets, { 'tickets.expiresAt': past }, { projection: { _id: 1 } })) {
    await tickets.updateAll({ _id: { $in: docs.map((doc) => doc._id) } }, { $pull: { tickets: { expiresAt: past } } })
    await deleteThese(tickets, docs, { tickets: { $size: 0 } })
  }
}
