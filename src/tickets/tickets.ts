// One-time secrets: for a reset, a verification, a magic link or an invitation, and for a login that awaits its code.

import type { TicketRecord, TicketStore } from '../contracts/store.ts'
import type { Data } from '../data/data.ts'
import type { Fields } from '../owners/hiding.ts'
import type { OwnerKind } from '../owners/kind.ts'
import type { Owners } from '../owners/owners.ts'
import type { Proof } from '../owners/proof.ts'
import { instant, type Revocations } from '../owners/revocations.ts'
import type { Runtime } from '../runtime/runtime.ts'
import { randomAlphanumerics, sameSecret, sha256 } from '../values/secret.ts'

/** Letters and digits alone, so that no mail client or URL alters it. */
const SECRET = /^[A-Za-z0-9]{48}$/

const NO_LOGIN_NAME =
  'A ticket is tied to no login name, so a change of address will not end it. Name the property in loginField.'
const STALE_NAME =
  'A ticket was issued for a user object whose address is out of date, so it will not work. Pass the user as they are now.'

export interface TicketDraft {
  purpose: string
  lifetime: number
  /** As JSON. */
  data: string
}

/** A live ticket, with its owner as they are now. */
export interface FoundTicket {
  record: TicketRecord
  user: object
}

export interface Tickets {
  /** `given` is the object that the app holds, and `stored` the same user as just read. */
  issue(given: object, stored: object, draft: TicketDraft): Promise<{ secret: string; record: TicketRecord }>
  find(secret: unknown, isFor: (purpose: string) => boolean, allowInactive?: boolean): Promise<FoundTicket | undefined>
  /** What holding it proves. */
  proofOf(ticket: FoundTicket): Promise<Proof>
  /** Uses it up, with the owner's others of its purpose. Of several callers one gets the proof. */
  take(ticket: FoundTicket): Promise<Proof | undefined>
  rows: TicketStore
}

function loginNamesOf({ provider }: OwnerKind, user: object, fallback: object = {}): (string | null)[] {
  return [provider.emailField ?? provider.loginField ?? 'email', 'email'].map((field) => {
    const name = field in user ? (user as Fields)[field] : (fallback as Fields)[field]
    return name === undefined || name === null ? null : String(name).trim().toLowerCase()
  })
}

export function createTickets(
  { tickets: rows, tenants }: Data,
  owners: Owners,
  revocations: Revocations,
  runtime: Runtime,
): Tickets {
  const { users } = owners
  const tieOf = (id: string, names: unknown[], user: object): string =>
    sha256(JSON.stringify([id, names, users.password.hashOf(user), tenants.named()?.name]))

  async function proofOf({ record, user }: FoundTicket): Promise<Proof> {
    const [owner, at, hash] = [owners.ownerOf(record), instant(), users.password.hashOf(user)]
    return { owner, by: 'ticket', at, hash, mark: await revocations.before(owner, at) }
  }

  return {
    rows,
    proofOf,
    async issue(given, stored, { purpose, lifetime, data }) {
      const secret = randomAlphanumerics(48)
      const id = sha256(secret)
      // The app sends the ticket to the address that it holds. If that has just changed, the ticket must prove nothing.
      const present = loginNamesOf(users, stored)
      const names = loginNamesOf(users, given, stored).map((name, at) => present[at] && name)
      if (String(names) !== String(present)) runtime.reportOnce(STALE_NAME)
      if (users.provider.findByEmail && !present.some(Boolean)) runtime.reportOnce(NO_LOGIN_NAME)

      const owner = owners.refOf(stored, users.type)
      const record = { id, ...owner, purpose, tie: tieOf(id, names, stored), data, expiresAt: runtime.now() + lifetime }
      await rows.insert(record)
      return { secret, record }
    },
    async find(secret, isFor, allowInactive = false) {
      const record = typeof secret === 'string' && SECRET.test(secret) && (await rows.find(sha256(secret)))
      if (!record || !isFor(record.purpose) || record.expiresAt <= runtime.now()) return undefined
      const found = owners.stored(record.ownerType) === users && (await users.reader.find(record.ownerId))
      const user = found && (allowInactive ? users.adopt(found) : await users.usable(found))
      return user && sameSecret(record.tie, tieOf(record.id, loginNamesOf(users, user), user))
        ? { record, user }
        : undefined
    },
    async take(ticket) {
      // Read first: a revocation that comes after this shows in the mark, and one before it has deleted the ticket.
      const proof = await proofOf(ticket)
      return (await rows.take(ticket.record)) ? proof : undefined
    },
  }
}
