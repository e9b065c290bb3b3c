// A store that has no tickets passes these.
import assert from 'node:assert/strict'
import type { TicketRecord, TicketStore } from '../../contracts/store.ts'
import { HOUR } from '../../values/duration.ts'
import { AWKWARD_TEXT, atOnce, type Checks, newHash, RACERS, type Subject } from './subject.ts'

interface WithTickets extends Subject {
  tickets: TicketStore
  add(changes?: Partial<TicketRecord>): Promise<TicketRecord>
  /** For each of these, whether the store still has it. */
  areThere(...records: TicketRecord[]): Promise<boolean[]>
}

const withTickets =
  (check: (subject: WithTickets) => Promise<void>) =>
  async (subject: Subject): Promise<void> => {
    const {
      store: { tickets },
      owner,
      now,
    } = subject
    if (!tickets) return
    await check({
      ...subject,
      tickets,
      areThere: (...records) => Promise.all(records.map(async ({ id }) => (await tickets.find(id)) !== undefined)),
      async add(changes) {
        const ticket = {
          ...owner,
          id: newHash(),
          purpose: 'reset',
          tie: newHash(),
          data: 'null',
          expiresAt: now + HOUR + 1,
          ...changes,
        }
        await tickets.insert(ticket)
        return ticket
      },
    })
  }

export const ticketChecks: Checks = {
  'find gives a ticket as it was stored': withTickets(async ({ tickets, add }) => {
    const ticket = await add({ data: JSON.stringify(AWKWARD_TEXT.repeat(40)) })
    assert.deepEqual({ ...(await tickets.find(ticket.id)) }, ticket)
    assert.equal(await tickets.find(newHash()), undefined)
  }),

  "take ends the owner's tickets of that purpose, and no others": withTickets(
    async ({ tickets, add, areThere, strangers }) => {
      const [taken, twin] = [await add(), await add()]
      const others = [await add({ purpose: 'Reset' }), ...(await Promise.all(strangers.map(add)))]
      assert.equal(await tickets.take(taken), true)
      assert.deepEqual(await areThere(taken, twin, ...others), [false, false, ...others.map(() => true)])
    },
  ),

  'take of a ticket that is gone leaves a newer one': withTickets(async ({ tickets, add }) => {
    const old = await add()
    await tickets.take(old)
    const newer = await add()
    assert.deepEqual([await tickets.take(old), await tickets.take(newer)], [false, true])
  }),

  'of concurrent takers one wins, also with different tickets': withTickets(async ({ tickets, add }) => {
    const pair = [await add(), await add()]
    const wins = await atOnce(RACERS, (at) => tickets.take(pair[at % 2] as TicketRecord))
    assert.equal(wins.filter(Boolean).length, 1)
  }),

  "deleteAll ends one owner's tickets": withTickets(async ({ tickets, add, areThere, owner, strangers }) => {
    const [own, others] = [[await add(), await add({ purpose: 'verify' })], await Promise.all(strangers.map(add))]
    assert.equal(await tickets.deleteAll(owner), 2)
    assert.deepEqual(await areThere(...own, ...others), [false, false, ...others.map(() => true)])
  }),

  'prune deletes those that have expired': withTickets(async ({ store, add, areThere, now }) => {
    const [dead, live] = [await add({ expiresAt: now + HOUR }), await add({ expiresAt: now + HOUR + 1 })]
    for (const dryRun of [true, false]) {
      for await (const _ of store.prune({ now: now + HOUR, expiredBefore: 0, createdBefore: null, dryRun }));
      assert.deepEqual(await areThere(dead, live), [dryRun, true])
    }
  }),
}
