// The one way to the app's store and providers. Tenants, batches, joins, deadlines and delayed writes lie behind it.

import * as v from 'valibot'
import type { OwnerProvider } from '../contracts/owner-provider.ts'
import type { FamilyRecord, FamilyStore, SessionRecord, Store, TicketStore, TokenRecord } from '../contracts/store.ts'
import type { Runtime } from '../runtime/runtime.ts'
import { timerDuration } from '../values/duration.ts'
import { callback, count, having, type Parsed } from '../values/option.ts'
import { createBatch } from './batch.ts'
import { type Call, createCall } from './deadline.ts'
import { createLastUsedWriter, type LastUsedWriter } from './last-used.ts'
import { createLookUp, createTokenLookUp, type FindWithOwner, type OwnerReaders, type TokenKey } from './look-up.ts'
import { createNotes, type Notes } from './notes.ts'
import { createOwnerReader, type OwnerReader } from './owner-reader.ts'
import { createPort, type StorePart } from './port.ts'
import { createRepairs, type Repairs } from './repairs.ts'
import { createSessionPort, type SessionPort } from './session-rows.ts'
import { shortcutOf } from './shortcuts.ts'
import { createTenants, type Scope, type Tenants } from './tenants.ts'
import { createThrottle, type Throttle } from './throttle.ts'
import { createTokenPort, type TokenPort } from './token-rows.ts'
import { createUpkeep, type Upkeep } from './upkeep.ts'

export const dataOptions = {
  store: having<Store>(['tokens', 'sessions', 'families', 'throttles'], 'must be a store, such as sqlStore(db)'),
  scope: v.optional(callback<Scope>()),
  maxTenants: v.optional(count, 1000),
  storeTimeout: v.optional(timerDuration, '5s'),
}

/** The rows of one kind of credential. */
interface Credentials<Key, Row> {
  findWithOwner: FindWithOwner<Key, Row>
  lastUsed: LastUsedWriter
}

export type TokenRows = TokenPort & Credentials<TokenKey, TokenRecord>
export type SessionRows = SessionPort & Credentials<string, SessionRecord>

/** `ofToken` shares a statement with the calls beside it. */
export type Families = FamilyStore & { ofToken(tokenId: string): Promise<FamilyRecord[]> }

export interface Data extends Pick<Upkeep, 'health' | 'close'> {
  repairs: Repairs
  tenants: Tenants
  families: Families
  tickets: TicketStore
  notes: Notes
  throttle: Throttle
  /** `idle` is the shortest idle limit that depends on the times of last use. */
  tokens(owners: OwnerReaders, idle: number): TokenRows
  sessions(owners: OwnerReaders, idle: number): SessionRows
  owners(name: string, provider: OwnerProvider<object>, idOf: (owner: object) => string): OwnerReader
  /** Makes the `Call` for one more source of data, such as a guard. `name` is for errors. */
  caller(name: string): Call
}

function familiesOver(part: StorePart<FamilyStore>, tenants: Tenants): Families {
  const batch = createBatch<string, FamilyRecord[]>(tenants)
  return {
    ...createPort('families', part, ['insert', 'find', 'findByTokenIds', 'advance', 'delete']),
    async ofToken(tokenId) {
      const families = part.raw()
      const { findByTokenIds } = families
      const tenant = tenants.sharing(shortcutOf(findByTokenIds)?.fixed)
      const all = await batch(tenant, tokenId, (ids) =>
        part.call(() => findByTokenIds.call(families, ids), 'findByTokenIds'),
      )
      return all.filter((family) => family.tokenId === tokenId)
    },
  }
}

/** A store without tickets has none to find or to end. */
const NO_TICKETS: TicketStore = {
  insert: () => Promise.reject(new Error('it has no tickets. Add them to your store, or use one of ours')),
  find: async () => undefined,
  take: async () => false,
  deleteAll: async () => 0,
}

const ticketsOver = ({ raw, call }: StorePart<TicketStore | undefined>): TicketStore =>
  createPort('tickets', { raw: () => raw() ?? NO_TICKETS, call }, ['insert', 'find', 'take', 'deleteAll'])

export function createData(settings: Parsed<typeof dataOptions> & { serverless: boolean }, runtime: Runtime): Data {
  const tenants = createTenants(settings.scope, settings.maxTenants, settings.serverless)
  const hanging = { count: 0 }
  const caller = (name: string): Call => createCall(name, settings.storeTimeout, tenants, hanging)
  const partOf = <Name extends keyof Store>(name: Name): StorePart<Store[Name]> => ({
    raw: () => settings.store[name],
    call: caller(name),
  })
  const repairs = createRepairs(settings.storeTimeout, settings.serverless, tenants, runtime)
  const upkeep = createUpkeep({ tokens: partOf('tokens'), sessions: partOf('sessions') }, hanging, repairs, runtime)

  return {
    health: upkeep.health,
    close: upkeep.close,
    repairs,
    tenants,
    caller,
    families: familiesOver(partOf('families'), tenants),
    tickets: ticketsOver(partOf('tickets')),
    notes: createNotes(partOf('notes'), tenants, repairs, runtime),
    throttle: createThrottle(partOf('throttles'), tenants, repairs, runtime),
    owners: (name, provider, idOf) => createOwnerReader(provider, idOf, tenants, caller(name)),
    tokens(owners, idle) {
      const part = partOf('tokens')
      return {
        ...createTokenPort(part, () => settings.store.families, repairs, runtime),
        findWithOwner: createTokenLookUp(part, owners, tenants),
        lastUsed: upkeep.watch(createLastUsedWriter(part, idle, tenants, runtime)),
      }
    },
    sessions(owners, idle) {
      const part = partOf('sessions')
      return {
        ...createSessionPort(part, repairs),
        findWithOwner: createLookUp(
          part,
          { method: 'findByIds', keyOf: ({ id }: SessionRecord) => id },
          owners,
          tenants,
        ),
        lastUsed: upkeep.watch(createLastUsedWriter(part, idle, tenants, runtime)),
      }
    },
  }
}
