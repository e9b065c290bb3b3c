// How the records of a store are ordered and compared, as its contract words it.
import type { OwnerRef, SessionRecord, StorePage, TokenRecord } from './store.ts'

/** Sorts token ids as `list` does: numbers by value, and UUIDs or ULIDs as text. */
export const inIdOrder = (a: string, b: string): number => a.length - b.length || (a < b ? -1 : a > b ? 1 : 0)

export const oldestFirst = (a: { id: string }, b: { id: string }): number => inIdOrder(a.id, b.id)

type SessionPosition = Pick<SessionRecord, 'id' | 'createdAt'>

/** Sorts sessions as `listPage` does. */
export const newestFirst = (a: SessionPosition, b: SessionPosition): number =>
  b.createdAt - a.createdAt || (a.id < b.id ? 1 : a.id > b.id ? -1 : 0)

/** One page of rows that are all in hand. */
export function pageOf<Position, Row extends Position>(
  rows: readonly Row[],
  order: (a: Position, b: Position) => number,
  { limit, after }: StorePage<Position>,
): Row[] {
  return rows
    .filter((row) => !after || order(after, row) < 0)
    .sort(order)
    .slice(0, limit)
}

export function sameOwner(a: OwnerRef, b: OwnerRef): boolean {
  return a.ownerId === b.ownerId && a.ownerType === b.ownerType
}

type Rights = Pick<TokenRecord, 'abilities' | 'expiresAt'>

export function sameRights(a: Rights, b: Rights): boolean {
  return a.expiresAt === b.expiresAt && JSON.stringify(a.abilities) === JSON.stringify(b.abilities)
}
