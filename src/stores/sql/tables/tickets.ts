import type { OwnerRef, TicketRecord, TicketStore } from '../../../contracts/store.ts'
import { randomAlphanumerics } from '../../../values/secret.ts'
import { keyed } from '../batches.ts'
import { allOf, type Clause } from '../clause.ts'
import { exactlyAmong } from '../columns/column.ts'
import { type Connection, deleteInOrder, updateInOrder } from '../connection.ts'
import { textOperand } from '../dialects/dialect.ts'
import { TICKETS } from '../schema/definition.ts'
import type { Schema } from '../schema.ts'

const TARGET = keyed(TICKETS)

// No alias has an underscore, since some drivers rename such columns.
const SELECT = `select id, owner_type as kind, owner_id as owner, purpose, tie, data, expires_at as expires
  from sanctum_tickets where id = ?`

/** A database that an earlier release migrated has no tickets, so only issuing one fails. */
export function sqlTickets(db: Connection, schema: Schema): TicketStore {
  const has = (column: string, text: string): Clause =>
    exactlyAmong(db.dialect, textOperand(`${TICKETS.name}.${column}`), [text])
  const ownedBy = ({ ownerType, ownerId }: OwnerRef): Clause =>
    allOf(has('owner_type', ownerType), has('owner_id', ownerId))

  return {
    async insert({ id, ownerType, ownerId, purpose, tie, data, expiresAt }) {
      await schema.require(TICKETS)
      await db.insert(TICKETS.name, {
        id,
        owner_type: ownerType,
        owner_id: ownerId,
        purpose,
        tie,
        data,
        expires_at: expiresAt,
      })
    },
    async find(id) {
      const [row] = (await schema.has(TICKETS)) ? (await db.run(SELECT, [id])).rows : []
      if (!row) return undefined
      const { kind: ownerType, owner: ownerId, purpose, tie, data } = row
      return { id: row.id, ownerType, ownerId, purpose, tie, data, expiresAt: Number(row.expires) } as TicketRecord
    },
    // One statement claims them all, with a purpose that no one can ask for. Whoever's claim has their own ticket wins.
    async take(ticket) {
      const claim = `taken ${randomAlphanumerics(24)}`
      await updateInOrder(db, TARGET, ['purpose = ?', [claim]], allOf(ownedBy(ticket), has('purpose', ticket.purpose)))
      const claimed = allOf(ownedBy(ticket), has('purpose', claim))
      const hasWon = (await deleteInOrder(db, TARGET, allOf(claimed, ['id = ?', [ticket.id]]))) > 0
      // A loser may have claimed tickets that were issued since.
      if (hasWon) await deleteInOrder(db, TARGET, claimed)
      else await updateInOrder(db, TARGET, ['purpose = ?', [ticket.purpose]], claimed)
      return hasWon
    },
    deleteAll: async (owner) => ((await schema.has(TICKETS)) ? deleteInOrder(db, TARGET, ownedBy(owner)) : 0),
  }
}
