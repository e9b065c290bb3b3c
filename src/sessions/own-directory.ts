// Lists and ends an owner's sessions in our own store.
import type { OwnerRef, SessionRecord } from '../contracts/store.ts'
import type { Owners } from '../owners/owners.ts'
import type { Session, SessionDirectory, SessionPage } from './session.ts'
import type { Sessions } from './sessions.ts'

export function ownDirectory({ rows, isInTime, judge }: Sessions, owners: Owners): SessionDirectory {
  async function list(owner: OwnerRef, page?: SessionPage): Promise<Session[]> {
    const kind = owners.stored(owner.ownerType)
    const user = await kind?.find(owner.ownerId)
    if (!kind || !user) return []

    const liveAmong = async (records: SessionRecord[]): Promise<Session[]> =>
      (await Promise.all(records.filter(isInTime).map((record) => judge(record, kind, user)))).flatMap(
        (live) => live?.session ?? [],
      )

    /** Dead rows stay until they are pruned, so a full page of live ones may take several reads. */
    async function liveOf(ref: OwnerRef): Promise<Session[]> {
      if (!page) return liveAmong(await rows.list(ref))
      const live: Session[] = []
      for (let { after } = page; ; ) {
        const records = await rows.listPage(ref, { limit: page.limit, after })
        for (const session of await liveAmong(records)) live.push(session)
        if (records.length < page.limit || live.length >= page.limit) return live
        after = records.at(-1)
      }
    }
    return (await Promise.all(owners.storedAs(owner).map(liveOf))).flat()
  }

  return {
    list,
    revoke: async (owner, id) =>
      /^[0-9a-f]{64}$/.test(id) && (await owners.sumOver(owner, (ref) => rows.delete(ref, id))) > 0,
    revokeAll: (owner, exceptId) => owners.sumOver(owner, (ref) => rows.deleteAll(ref, exceptId)),
    clear: () => rows.clear(),
  }
}
