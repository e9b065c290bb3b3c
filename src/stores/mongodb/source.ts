// What `sanctum doctor` asks of a store or a provider over MongoDB. It is an ordinary member, so a spread keeps it.
import type { Collection, Doc } from './collection.ts'
import { indexStatement } from './upkeep.ts'

/** Ignores case, and not accents. */
export const ANY_CASE = { locale: 'en', strength: 2 }

export interface MongoTokens {
  /** With how many tokens have each. The commonest is first. */
  ownerTypesInUse(): Promise<{ type: string; tokens: number }[]>
}

export interface MongoUsers {
  collection: string
  idField: string
  loginField: string
  /** Of the first few users and the last. */
  someIds(): Promise<string[]>
  /** `plain` serves logins that succeed. `any_case` serves those that fail, and names that are stored with capitals. */
  missingLoginIndexes(): Promise<{ kind: 'plain' | 'any_case'; create: string }[]>
}

export function tokensSource(tokens: Collection): MongoTokens {
  return {
    async ownerTypesInUse() {
      const groups = await tokens.aggregate([{ $sortByCount: '$ownerType' }, { $limit: 100 }])
      return groups.map(({ _id, count }) => ({ type: String(_id), tokens: Number(count) }))
    },
  }
}

export function usersSource(users: Collection, collection: string, idField: string, loginField: string): MongoUsers {
  return {
    collection,
    idField,
    loginField,
    async someIds() {
      const ends = [1, -1].map((_id) => users.find({}, { sort: { _id }, limit: 10, projection: { [idField]: 1 } }))
      return [...new Set((await Promise.all(ends)).flat().map((doc) => String(doc[idField])))]
    },
    async missingLoginIndexes() {
      const indexes = await users.indexes()
      // The index of `_id` has the collection's own collation.
      const usual = indexes.find(({ name }) => name === '_id_')?.collation
      const lacks = (wanted: unknown): boolean =>
        !indexes.some(
          ({ key, collation }) =>
            Object.keys(key as Doc)[0] === loginField &&
            ['locale', 'strength'].every((part) => Object(collation)[part] === Object(wanted)[part]),
        )
      const kinds = [
        ['plain', usual, { name: `${loginField}_1` }],
        ['any_case', ANY_CASE, { name: `${loginField}_any_case`, collation: ANY_CASE }],
      ] as const
      return kinds
        .filter(([, collation]) => indexes.length > 0 && lacks(collation))
        .map(([kind, , options]) => ({ kind, create: indexStatement(collection, { [loginField]: 1 }, options) }))
    },
  }
}

function sourceOf<Source>(holder: object, mark: keyof Source): Source | undefined {
  // A proxy may answer any name, and with anything.
  try {
    const source = (holder as { mongoSource?(): Source }).mongoSource?.()
    if (source instanceof Promise) source.catch(() => {})
    return typeof source?.[mark] === 'function' ? source : undefined
  } catch {
    return undefined
  }
}

/** Undefined unless the store is made from a `mongoStore`. */
export const mongoTokensOf = (store: object): MongoTokens | undefined => sourceOf<MongoTokens>(store, 'ownerTypesInUse')

/** Undefined unless the provider is made from a `mongoUsers`. */
export const mongoUsersOf = (provider: object): MongoUsers | undefined => sourceOf<MongoUsers>(provider, 'someIds')
