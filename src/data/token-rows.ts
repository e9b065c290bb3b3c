// The token table as the rules see it.
import { oldestFirst, pageOf } from '../contracts/records.ts'
import type { FamilyStore, OwnerRef, TokenStore, UnexpiredFilter } from '../contracts/store.ts'
import type { Runtime } from '../runtime/runtime.ts'
import { SanctumError } from '../values/refusal.ts'
import { createPort, type Port, pager, type StorePart } from './port.ts'
import type { Repairs } from './repairs.ts'
import { goesRound } from './shortcuts.ts'

export interface TokenPort extends Omit<Port<TokenStore>, 'touch' | 'countUnexpired' | 'deleteSome' | 'deleteAll'> {
  /** No fewer than there are. Undefined where the store cannot count. */
  countUnexpired(owner: OwnerRef, unexpired: UnexpiredFilter): Promise<number | undefined>
  /** Whether one page costs less than the whole list. */
  hasPages(): boolean
  canUpdate(): boolean
  /** Ends only once a read has shown that no other is left. Gives how many it deleted. */
  deleteAll(owner: OwnerRef, exceptId?: string): Promise<number>
  /** Deletes the token with this hash behind the answer, as soon as the store lets it. */
  discard(hash: string): void
  /** The same, if the call that threw this error may have stored that hash. */
  discardAfter(error: unknown, hash: string): void
}

/** Passes that find tokens and delete none. Each has lost to a rotation, or to another revocation. */
const MAX_IDLE_PASSES = 50

const SPARED =
  'revokeAll left tokens that still work, since the store did not delete them. Unless your own store spares them on purpose, look for a trigger or a row-level policy on their table.'

export function createTokenPort(
  part: StorePart<TokenStore>,
  families: () => FamilyStore,
  repairs: Repairs,
  runtime: Runtime,
): TokenPort {
  const { raw, call } = part
  const port = {
    ...createPort('tokens', part, ['findByIds', 'findByHashes', 'list', 'listBetween']),
    ...createPort('tokens', part, ['insert', 'replace', 'update', 'delete', 'deleteAll', 'deleteSome']),
  }
  const readPage = pager(part, (rows, page) => pageOf(rows, oldestFirst, page))
  /** A store of ours knows which tokens are unexpired only if it keeps their families too. */
  const knowsFamilies = (member: unknown): boolean => !goesRound(member, families().findByTokenIds)
  const listPage: TokenPort['listPage'] = (owner, page, unexpired) =>
    unexpired && knowsFamilies(raw().listPage) ? readPage(owner, page, unexpired) : readPage(owner, page)

  /** By its hash, which no other token has in any tenant. */
  async function deleteByHash(hash: string): Promise<void> {
    for (const row of await port.findByHashes([hash])) {
      if (row.hash === hash) await port.delete({ ownerType: row.ownerType, ownerId: row.ownerId }, row.id)
    }
  }
  const discardAfter = (error: unknown, hash: string): void => repairs.afterAndLater(error, () => deleteByHash(hash))

  async function deleteSome(owner: OwnerRef, exceptId: string | undefined): Promise<number> {
    const { deleteSome, deleteAll, delete: deleteOne } = raw()
    const plain = exceptId === undefined ? deleteAll : deleteOne
    if (deleteSome && !goesRound(deleteSome, plain)) return port.deleteSome(owner, exceptId)
    if (exceptId === undefined) return port.deleteAll(owner)
    let count = 0
    for (const { id } of await port.list(owner)) if (id !== exceptId && (await port.delete(owner, id))) count++
    return count
  }

  return {
    ...port,
    listPage,
    discardAfter,
    discard: (hash) => repairs.add(() => deleteByHash(hash)),
    canUpdate: () => raw().update !== undefined,
    hasPages: () => raw().listPage !== undefined && !goesRound(raw().listPage, raw().list),
    insert: (token, copiedFrom) =>
      port.insert(token, copiedFrom).catch((error) => {
        // No one has its secret, but it would be listed, and take a place under the cap.
        discardAfter(error, token.hash)
        throw error
      }),
    async countUnexpired(owner, unexpired) {
      const { countUnexpired, list } = raw()
      if (!countUnexpired || goesRound(countUnexpired, list) || !knowsFamilies(countUnexpired)) return undefined
      return call(() => raw().countUnexpired?.(owner, unexpired), 'countUnexpired')
    },
    // A delete that finds nothing proves nothing: the one token that it saw may have been rotated under it.
    async deleteAll(owner, exceptId) {
      let [count, leftBefore] = [0, '']
      for (let idlePasses = 0; idlePasses < MAX_IDLE_PASSES; ) {
        const deleted = await deleteSome(owner, exceptId)
        count += deleted
        if (deleted === 0) idlePasses++
        const left = (await listPage(owner, { limit: 2 })).flatMap(({ id }) => (id === exceptId ? [] : id)).join()
        // The same tokens twice may be ones that the app's own store has chosen to spare.
        const areSpared = left !== '' && deleted === 0 && left === leftBefore
        if (areSpared) runtime.reportOnce(SPARED)
        if (left === '' || areSpared) return count
        leftBefore = left
        // SQLite answers without leaving the event loop, which would starve requests.
        await new Promise((resolve) => setImmediate(resolve))
      }
      throw new SanctumError('store_unavailable', 'New tokens kept appearing while they were revoked. Try again.')
    },
  }
}
