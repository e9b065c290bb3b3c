import * as v from 'valibot'
import { batched } from '../runtime/batch.ts'
import type { Runtime } from '../runtime/runtime.ts'
import { type OwnerProvider, PASSWORD_FIELDS } from '../stores/owner-provider.ts'
import type { OwnerRef } from '../stores/store.ts'
import { badOption, having, type Parsed, text } from '../values/option.ts'
import { SanctumError } from '../values/refusal.ts'
import { ALWAYS_HIDDEN, conceal, copyOf, type Fields, publicJson } from './conceal.ts'

const provider = having<OwnerProvider<object>>(['find'], 'must be sqlUsers(db), or an object with find(id)')

export const ownerOptions = {
  users: provider,
  userType: v.optional(text, 'App\\Models\\User'),
  owners: v.optional(v.record(text, provider), {}),
}

/** One type of owner: the app's provider, with batching, deadlines and hidden fields. */
export interface OwnerKind {
  type: string
  provider: OwnerProvider<object>
  /** Calls the provider within the store's deadline. */
  call: ReturnType<Runtime['caller']>
  find(id: string): Promise<object | undefined>
  /** Makes what the provider gave ready to hand out. */
  adopt(owner: object | null | undefined): object | undefined
  idOf(owner: object): string
  passwordOf(owner: object): string | null
  toJson(owner: object): string
}

export interface Owners {
  users: OwnerKind
  kinds: ReadonlyMap<string, OwnerKind>
  /** The kind that the app named. Without a name: the kind that the owner was loaded as, or else users. */
  kindOf(owner: object, type?: string): OwnerKind
  refOf(owner: object, type?: string): OwnerRef
  /** Checks a list of owner types that a route or a channel admits. The default is users alone. */
  admitted(types: readonly string[] | undefined): readonly string[]
}

export function createOwners(settings: Parsed<typeof ownerOptions>, runtime: Runtime): Owners {
  // A team that came out of `auth.user` must never be taken for the user with the same id.
  const loadedAs = new WeakMap<object, string>()
  const isAlone = Object.keys(settings.owners).length === 0
  // An ORM may give one object for two types. Once it has been a user it stays one, or a login could issue the other's token.
  function note(owner: object, type: string): void {
    if (!isAlone && loadedAs.get(owner) !== settings.userType) loadedAs.set(owner, type)
  }
  const users = createKind(settings.userType, settings.users, runtime, note)
  const kinds = new Map([[users.type, users]])
  for (const [type, each] of Object.entries(settings.owners)) {
    if (kinds.has(type)) throw badOption('createSanctum option "owners"', `repeats the type of users, ${type}`)
    kinds.set(type, createKind(type, each, runtime, note))
  }

  function named(type: string): OwnerKind {
    const kind = kinds.get(type)
    if (kind) return kind
    throw badOption(`the owner type "${type}"`, `is unknown. Known: ${[...kinds.keys()].join(', ')}`)
  }

  const kindOf: Owners['kindOf'] = (owner, type) => named(type ?? loadedAs.get(owner) ?? users.type)
  return {
    users,
    kinds,
    kindOf,
    refOf(owner, type) {
      const kind = kindOf(owner, type)
      return { ownerType: kind.type, ownerId: kind.idOf(owner) }
    },
    admitted: (types = [users.type]) => types.map((type) => named(type).type),
  }
}

function createKind(
  type: string,
  source: OwnerProvider<object>,
  runtime: Runtime,
  onLoad: (owner: object, type: string) => void,
): OwnerKind {
  const { idField = 'id', passwordField } = source
  const passwordFields = passwordField ? [passwordField] : PASSWORD_FIELDS
  const hidden = new Set([...PASSWORD_FIELDS, ...passwordFields, ...ALWAYS_HIDDEN, ...(source.hidden ?? [])])
  const call = runtime.caller()

  function idOf(owner: object): string {
    const id = (owner as Fields | undefined)?.[idField]
    const usable = typeof id === 'number' ? Number.isSafeInteger(id) : id !== undefined && id !== null && id !== ''
    if (usable && String(id) !== '[object Object]') return String(id)
    throw badOption(`the owner's "${idField}"`, 'must be a string, a bigint, or an integer below 2^53')
  }

  function adopt(owner: object | null | undefined): object | undefined {
    if (!owner) return undefined
    // An empty list of rows, or `true`, would otherwise pass for a user.
    idOf(owner)
    const concealed = conceal(owner, hidden)
    onLoad(concealed, type)
    return concealed
  }

  const findOne = async (id: string): Promise<object | undefined> => adopt(await call(() => source.find(id)))

  const findInBatch = batched(
    runtime,
    async (ids) => (await call(() => source.findMany?.(ids) ?? [])).map((owner) => ({ owner, taken: false })),
    ({ owner }) => idOf(owner),
    // Owners are asked for all at once, when a batch of credentials comes back. There is no more to wait for.
    (close) => process.nextTick(close),
  )

  async function findBatched(id: string): Promise<object | undefined> {
    let batch: Awaited<ReturnType<typeof findInBatch>>
    try {
      batch = await findInBatch(id)
    } catch (error) {
      // One id that the provider chokes on must not fail its neighbours. A timeout is no id's fault.
      if (error instanceof SanctumError && !(error.cause instanceof Error)) throw error
      return findOne(id)
    }
    const found = batch.get(id)
    if (!found) return undefined
    // The first request gets the object. The others copy it before that one can go on, or else read their own.
    const own = found.taken ? copyOf(found.owner) : found.owner
    found.taken = true
    return own ? adopt(own) : findOne(id)
  }

  return {
    type,
    provider: source,
    call,
    adopt,
    idOf,
    find: source.findMany && !runtime.serverless ? findBatched : findOne,
    passwordOf(owner) {
      for (const field of passwordFields) {
        const hash = (owner as Fields)[field]
        if (typeof hash === 'string') return hash
      }
      return null
    },
    toJson: (owner) => publicJson(owner, hidden),
  }
}
