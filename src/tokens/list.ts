import { oldestFirst, pageOf } from '../contracts/records.ts'
import type { OwnerRef, StorePage, TokenRecord, UnexpiredFilter } from '../contracts/store.ts'
import { current, type TokenParts } from './parts.ts'
import { belongsTo } from './status.ts'

const ROWS_PER_READ = 500

export type TokenPage = StorePage<{ id: string }>

/** The owner's rows as they are stored, oldest first. */
export async function rowsOf(
  { rows, owners }: TokenParts,
  owner: OwnerRef,
  page?: TokenPage,
  unexpired?: UnexpiredFilter,
): Promise<TokenRecord[]> {
  const read = (ref: OwnerRef): Promise<TokenRecord[]> => (page ? rows.listPage(ref, page, unexpired) : rows.list(ref))
  const lists = await Promise.all(owners.storedAs(owner).map(read))
  return page || lists.length > 1 ? pageOf(lists.flat(), oldestFirst, page ?? { limit: Infinity }) : lists.flat()
}

export async function listTokens(parts: TokenParts, owner: OwnerRef, page?: TokenPage): Promise<TokenRecord[]> {
  return (await rowsOf(parts, owner, page)).map((record) => current(parts, record))
}

/** The live tokens of all owners that expire within `within` ms. Those that a refresh token renews are left out. */
export async function* expiringTokens(parts: TokenParts, within: number): AsyncGenerator<TokenRecord> {
  const { settings, rules, runtime } = parts
  const now = runtime.now()
  const endsByItself = (record: TokenRecord): boolean => rules.expiryOf(record) === record.expiresAt

  for await (const record of liveBetween(parts, 'expiresAt', now, now + within)) {
    if (endsByItself(record)) yield current(parts, record)
  }
  if (settings.expiration === Infinity) return
  const oldest = now - settings.expiration
  for await (const record of liveBetween(parts, 'createdAt', Math.max(0, oldest), Math.max(0, oldest + within))) {
    if (!endsByItself(record)) yield current(parts, record)
  }
}

async function* liveBetween(
  { rows, families, rules }: TokenParts,
  field: 'expiresAt' | 'createdAt',
  from: number,
  until: number,
): AsyncGenerator<TokenRecord> {
  let after: TokenRecord | undefined
  do {
    const page = { limit: ROWS_PER_READ, after }
    const records = await rows.listBetween(field, { from, until }, page)
    if (records.length === 0) return
    const renewing = await families.findByTokenIds(records.map(({ id }) => id))
    const isRenewed = (record: TokenRecord): boolean => renewing.some((family) => belongsTo(record, family))
    yield* records.filter((record) => rules.statusOf(record) === 'live' && !isRenewed(record))
    after = records.length < ROWS_PER_READ ? undefined : records.at(-1)
  } while (after)
}
