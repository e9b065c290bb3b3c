import type { FamilyRecord, FamilyStore, StorePage, TokenRecord, TokenStore } from '../../contracts/store.ts'
import { among, type Doc, deleteInBatches, is, isDuplicate } from './collection.ts'
import { type Collections, dateOf, ownedBy, timeOf, toDoc, toRecord } from './format.ts'

/** Ids are numbers, as Laravel's are. Unlike ObjectIds, they are in the order of creation across processes. */
export const keysOf = (...ids: readonly unknown[]): number[] =>
  ids.filter((id) => /^[1-9]\d{0,14}$/.test(String(id))).map(Number)

const withId = (...ids: readonly string[]): Doc => ({ _id: { $in: keysOf(...ids) } })

export function toToken(doc: Doc): TokenRecord {
  const { _id, ownerType, ownerId, name, hash, abilities, extra } = doc
  const token: Doc = { id: String(_id), ownerType, ownerId, name, hash, extra: extra ?? {} }
  token.abilities = Array.isArray(abilities) ? abilities.filter((each) => typeof each === 'string') : null
  for (const field of ['lastUsedAt', 'expiresAt', 'createdAt', 'updatedAt']) {
    const value = doc[field] ?? null
    token[field] = value === null ? null : timeOf(value)
    if (value !== null && (!(value instanceof Date) || Number.isNaN(value.getTime()))) token.unreadable ??= field
  }
  return token as unknown as TokenRecord
}

/** In an update, a dot or a dollar would reach into another field. */
function extraPaths(extra: object = {}): Doc {
  const odd = Object.keys(extra).find((name) => !/^[^$.][^.]*$/.test(name))
  if (odd !== undefined) throw new Error(`a token's extra field cannot be named "${odd}" in MongoDB`)
  return Object.fromEntries(Object.entries(extra).map(([name, value]) => [`extra.${name}`, value ?? null]))
}

export function mongoTokens({ tokens, counters }: Collections): Required<TokenStore> {
  const read = async (filter: Doc, options?: Doc): Promise<TokenRecord[]> =>
    (await tokens.find(filter, options)).map(toToken)

  async function page(filter: Doc, { limit, after }: Partial<StorePage<{ id: string }>> = {}): Promise<TokenRecord[]> {
    const rest = after && { _id: { $gt: keysOf(after.id)[0] ?? Infinity } }
    // To MongoDB, a limit of 0 is none.
    return limit === 0 ? [] : read({ ...filter, ...rest }, { sort: { _id: 1 }, limit })
  }

  async function insert(doc: Doc): Promise<string> {
    const { last } = await counters.upsert('tokens', { $inc: { last: 1 } })
    await tokens.insert({ ...doc, _id: last })
    return String(last)
  }

  /** Tokens may have been restored without their counter. */
  async function catchUp(): Promise<void> {
    const [newest] = await tokens.find({ _id: { $type: 'number' } }, { sort: { _id: -1 }, limit: 1 })
    await counters.upsert('tokens', { $max: { last: newest?._id ?? 0 } })
  }

  const update: Required<TokenStore>['update'] = async (id, hash, edit, expected) => {
    const { name, abilities, expiresAt, updatedAt } = edit
    const rights = expected && {
      abilities: { $eq: expected.abilities },
      expiresAt: { $eq: expected.expiresAt === null ? null : dateOf(expected.expiresAt) },
    }
    const fields = { ...toDoc({ name, abilities, expiresAt, updatedAt, hash: edit.hash }), ...extraPaths(edit.extra) }
    return tokens.set({ ...withId(id), hash: is(hash), ...rights }, fields)
  }

  return {
    update,
    async insert(token) {
      extraPaths(token.extra)
      const doc = toDoc(token)
      return insert(doc).catch((error) =>
        isDuplicate(error) ? catchUp().then(() => insert(doc)) : Promise.reject(error),
      )
    },
    findByIds: (ids) => read(withId(...ids)),
    findByHashes: (hashes) => read({ hash: among(hashes) }),
    list: (owner) => page(ownedBy(owner)),
    listPage: (owner, part) => page(ownedBy(owner), part),
    listBetween: async (field, { from, until }, part) =>
      page({ [field]: { $gt: dateOf(from), $lte: dateOf(until) } }, part),
    // It counts the expired ones too, as the contract allows: only their families could rule them out.
    countUnexpired: async (owner) =>
      Number((await tokens.aggregate([{ $match: ownedBy(owner) }, { $count: 'all' }]))[0]?.all ?? 0),
    replace: (id, hash, { hash: next, expiresAt, createdAt, updatedAt }) =>
      tokens.set({ ...withId(id), hash: is(hash) }, toDoc({ hash: next, expiresAt, createdAt, updatedAt })),
    touch: (ids, time) =>
      tokens.updateAll(
        { ...withId(...ids), $or: [{ lastUsedAt: null }, { lastUsedAt: { $lt: dateOf(time) } }] },
        { $set: toDoc({ lastUsedAt: time, updatedAt: time }) },
      ),
    delete: async (owner, id) => (await tokens.delete({ ...withId(id), ...ownedBy(owner) })) > 0,
    deleteAll: (owner) => tokens.delete(ownedBy(owner)),
    async deleteSome(owner, exceptId) {
      // A batch that someone else has deleted meanwhile does not mean that none is left.
      for await (const count of deleteInBatches(tokens, { ...ownedBy(owner), _id: { $nin: keysOf(exceptId) } }))
        if (count > 0) return count
      return 0
    },
  }
}

export function mongoFamilies({ families }: Collections): FamilyStore {
  const read = async (filter: Doc): Promise<FamilyRecord[]> =>
    (await families.find(filter)).map((doc) => toRecord<FamilyRecord>(doc, ['refreshedAt', 'expiresAt']))
  return {
    insert: (family) => families.insert(toDoc(family)),
    find: async (id) => (await read({ _id: is(id) }))[0],
    findByTokenIds: (tokenIds) => read({ tokenId: among(tokenIds) }),
    advance: ({ id, ...rest }) => families.set({ _id: is(id), hash: is(String(rest.previousHash)) }, toDoc(rest)),
    delete: async (id) => void (await families.delete({ _id: is(id) })),
  }
}
