// A part of the app's store as the rules see it: the same methods, each within the deadline.
import type { UnexpiredFilter } from '../contracts/store.ts'
import { SanctumError } from '../values/refusal.ts'
import type { Call } from './deadline.ts'
import { goesRound } from './shortcuts.ts'

type Method = (...args: unknown[]) => unknown

/** The app's own object. It is asked for anew at each call, since it may depend on the request. */
export interface StorePart<Part> {
  raw(): Part
  call: Call
}

/** A call of an optional member that the store lacks fails by name. */
export type Port<Part> = Required<Part>

/** The features that need each optional member. */
const NEEDED_BY: Record<string, string> = {
  'tokens.update': 'Editing a token',
  'tokens.listBetween': 'expiringTokens',
  'sessions.clear': 'revokeAllSessions',
}

export function lacking(member: string): never {
  const message = `${NEEDED_BY[member]} needs a store with ${member}. Add that to your store, or use one of ours.`
  throw new SanctumError('store_unavailable', message)
}

export function createPort<Part extends object, Name extends keyof Part & string>(
  partName: string,
  { raw, call }: StorePart<Part>,
  names: readonly Name[],
): Pick<Port<Part>, Name> {
  const method =
    (name: Name): Method =>
    (...args) =>
      call(() => {
        const part = raw()
        return part[name] ? (part[name] as Method)(...args) : lacking(`${partName}.${name}`)
      }, name)
  return Object.fromEntries(names.map((name) => [name, method(name)])) as Pick<Port<Part>, Name>
}

interface Listing<Owner, Page, Row> {
  list(owner: Owner): Promise<Row[]>
  listPage?(owner: Owner, page: Page, unexpired?: UnexpiredFilter): Promise<Row[]>
}

/** `listPage` for any store. Where the store's own cannot be used, `cut` makes the page from the whole list. */
export function pager<Owner, Page, Row>(
  { raw, call }: StorePart<Listing<Owner, Page, Row>>,
  cut: (rows: Row[], page: Page) => Row[],
): (owner: Owner, page: Page, unexpired?: UnexpiredFilter) => Promise<Row[]> {
  return (owner, page, ...hint) =>
    call(async () => {
      const part = raw()
      const hasPages = part.listPage && !goesRound(part.listPage, part.list)
      return (hasPages && part.listPage?.(owner, page, ...hint)) || cut(await part.list(owner), page)
    }, 'listPage')
}
