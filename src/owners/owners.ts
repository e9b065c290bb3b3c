// All the types of owner that an instance knows.

import * as v from 'valibot'
import type { OwnerProvider } from '../contracts/owner-provider.ts'
import type { OwnerRef } from '../contracts/store.ts'
import type { Data } from '../data/data.ts'
import type { Found } from '../data/look-up.ts'
import type { Runtime } from '../runtime/runtime.ts'
import { badOption, having, type Parsed, text } from '../values/option.ts'
import { createKind, type OwnerKind } from './kind.ts'

const isList = (names: unknown): boolean => names === undefined || Array.isArray(names)

const provider = v.pipe(
  having<OwnerProvider<object>>(['find'], 'must be sqlUsers(db), or an object with find(id)'),
  // A flag in this place would be no check at all.
  v.check(
    ({ isActive }) => isActive === undefined || typeof isActive === 'function',
    'must have a function as isActive',
  ),
  v.check(({ visible }) => isList(visible), 'must have a list of names as visible'),
)

export const ownerOptions = {
  users: provider,
  userType: v.optional(
    v.pipe(
      v.unknown(),
      v.transform((given) => [given].flat()),
      v.tupleWithRest([text], text),
    ),
    'App\\Models\\User',
  ),
  owners: v.optional(v.record(text, provider), {}),
  olderTypes: v.optional(v.record(text, v.array(text, 'must be a list')), {}),
}

export interface Owners {
  users: OwnerKind
  /** The present name of each type. */
  types: readonly string[]
  /** The kind that a stored row names, by its present name or an older one. */
  stored(ownerType: string): OwnerKind | undefined
  /** The owner of a token or a session, if they may get in. */
  usable(found: Found<OwnerRef>): object | undefined | Promise<object | undefined>
  /** The kind that the app named. Without a name: the kind that the owner was loaded as, or else users. */
  kindOf(owner: object, type?: string): OwnerKind
  refOf(owner: object, type?: string): OwnerRef
  /** One reference for each name under which this owner's rows may be stored. */
  storedAs(owner: OwnerRef): OwnerRef[]
  /** Adds up what `count` gives for each of those, one after another. */
  sumOver(owner: OwnerRef, count: (ref: OwnerRef) => Promise<number | boolean>): Promise<number>
  /** The owner of a stored row, under the present name of its type. */
  ownerOf(row: OwnerRef): OwnerRef
  /** Checks a list of owner types that a route or a channel admits. The default is users alone. */
  admitted(types: readonly string[] | undefined): readonly string[]
}

export function createOwners(settings: Parsed<typeof ownerOptions>, parts: { data: Data; runtime: Runtime }): Owners {
  const [userType] = settings.userType
  const others = Object.entries(settings.owners)
  const older = new Map(Object.entries(settings.olderTypes))
  const stray = [...older.keys()].find((type) => !Object.hasOwn(settings.owners, type))
  if (stray)
    throw badOption(`createSanctum option "olderTypes.${stray}"`, 'must be a key of owners. For users, use userType')

  // A team that came out of `auth.user` must never be taken for the user with the same id.
  const loadedAs = new WeakMap<object, string>()
  function noteType(owner: object, type: string): void {
    // An ORM may give one object for two types. Once it has been a user it stays one, or a login could issue the
    // other's token.
    if (others.length > 0 && loadedAs.get(owner) !== userType) loadedAs.set(owner, type)
  }

  const users = createKind('users', settings.userType, settings.users, parts, noteType)
  const kinds = new Map(users.names.map((name) => [name, users]))
  for (const [type, each] of others) {
    if (users.names.includes(type))
      throw badOption('createSanctum option "owners"', `repeats the type of users, ${type}`)
    const kind = createKind(`owners.${type}`, [type, ...(older.get(type) ?? [])], each, parts, noteType)
    for (const name of new Set(kind.names)) {
      if (kinds.has(name)) throw badOption('createSanctum option "olderTypes"', `gives two kinds the name ${name}`)
      kinds.set(name, kind)
    }
  }

  function named(type: string): OwnerKind {
    const kind = kinds.get(type)
    if (kind) return kind
    throw badOption(
      `the owner type "${type}"`,
      `is unknown. Known: ${['that of users (userType)', ...others.map(([name]) => name)].join(', ')}`,
    )
  }

  const storedAs: Owners['storedAs'] = ({ ownerType, ownerId }) =>
    [...new Set(kinds.get(ownerType)?.names ?? [ownerType])].map((name) => ({ ownerType: name, ownerId }))
  const kindOf: Owners['kindOf'] = (owner, type) => named(type ?? loadedAs.get(owner) ?? userType)
  return {
    users,
    types: [userType, ...others.map(([type]) => type)],
    stored: (ownerType) => kinds.get(ownerType),
    usable(found) {
      const kind = kinds.get(found.record.ownerType)
      if (!kind) return undefined
      const owner = found.owner()
      return owner instanceof Promise ? owner.then(kind.usable) : kind.usable(owner)
    },
    kindOf,
    refOf(owner, type) {
      const kind = kindOf(owner, type)
      return { ownerType: kind.type, ownerId: kind.idOf(owner) }
    },
    storedAs,
    async sumOver(owner, count) {
      let sum = 0
      for (const ref of storedAs(owner)) sum += Number(await count(ref))
      return sum
    },
    ownerOf: ({ ownerType, ownerId }) => ({ ownerType: kinds.get(ownerType)?.type ?? ownerType, ownerId }),
    admitted: (types = [userType]) => types.map((type) => named(type).type),
  }
}
