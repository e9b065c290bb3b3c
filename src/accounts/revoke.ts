// Ends many credentials of one owner, so that none which is being made meanwhile is left.
import type { Proof } from '../owners/proof.ts'
import { type Who, who } from '../runtime/events.ts'
import { messageOf } from '../values/redact.ts'
import { SanctumError } from '../values/refusal.ts'
import type { AccountParts } from './parts.ts'

const MAX_PASSES = 50

type Kind = 'sessions' | 'tokens' | 'tickets'
type Counts = Record<Kind, number>

/** The kinds to end. Each may name one credential to keep. */
export type Ending = Partial<Record<Kind, { except?: string }>>

export const EVERYTHING: Ending = { sessions: {}, tokens: {}, tickets: {} }

function deleterOf(parts: AccountParts, owner: Who): Record<Kind, (except?: string) => Promise<number>> {
  const { owners, sessionSystems, tokens, tickets } = parts
  return {
    sessions: (except) => sessionSystems.directory.revokeAll(owner, except),
    tokens: (except) => owners.sumOver(owner, (ref) => tokens.rows.deleteAll(ref, except)),
    tickets: () => owners.sumOver(owner, tickets.rows.deleteAll),
  }
}

function unfinished(failures: Map<Kind, unknown>, kinds: Kind[]): unknown {
  const [cause] = failures.values()
  if (failures.size === kinds.length || !(cause instanceof SanctumError)) return cause
  const left = [...failures.keys()].join(' and ')
  return new SanctumError('store_unavailable', `All was revoked but the ${left}. ${messageOf(cause)}`, { cause })
}

/**
 * `proof` is that of the request which revokes, if it is the owner's own. A store that is down spares nothing in the
 * others: all that can be done is done before its error is thrown.
 */
export function revokeMany(parts: AccountParts, owner: Who, ending: Ending, proof?: Proof): Promise<Counts> {
  if (!proof) return revoke(parts, owner, ending)
  // Two of one holder's at once would each take the other for a stranger's.
  const next = (): Promise<Counts> => revoke(parts, owner, ending, proof)
  const result = proof.revoking?.then(next, next) ?? next()
  proof.revoking = result
  return result
}

async function revoke(parts: AccountParts, owner: Who, ending: Ending, proof?: Proof): Promise<Counts> {
  const { revocations, proofs, runtime } = parts
  const [kinds, deleter] = [Object.keys(ending) as Kind[], deleterOf(parts, owner)]
  const counts = { sessions: 0, tokens: 0, tickets: 0 }
  const failures = new Map<Kind, unknown>()

  /** Says whether it found anything. */
  async function pass(): Promise<boolean> {
    const deleting = kinds.map(async (kind) => {
      try {
        const count = failures.has(kind) ? 0 : await deleter[kind](ending[kind]?.except)
        counts[kind] += count
        return count > 0
      } catch (error) {
        failures.set(kind, error)
        return false
      }
    })
    return (await Promise.all(deleting)).includes(true)
  }

  /** A credential can make another for as long as its own deletion is under way. */
  async function untilNoneIsFound(): Promise<void> {
    for (let passes = 0; passes < MAX_PASSES; passes++) if (!(await pass())) return
    throw new SanctumError('store_unavailable', 'New credentials kept appearing while they were revoked. Try again.')
  }

  let mark = await (proof ? proofs.markOwn(proof) : revocations.mark(owner))
  await (proof ? untilNoneIsFound() : pass())
  if (proof) proof.isBroken ||= (await revocations.latest(owner).catch(() => undefined)) !== mark
  // A step may have read the first mark while its ticket or session still stood. It will see this one.
  if (!proof || proof.isBroken) {
    await revocations.count(owner).catch(runtime.report)
    mark = await revocations.mark(owner)
    await untilNoneIsFound()
  }
  if (failures.size === 0) await revocations.end(owner, mark)

  for (const credentialType of ['session', 'token'] as const) {
    const [kind, count] = [`${credentialType}s` as const, counts[`${credentialType}s`]]
    if (!ending[kind] || (failures.has(kind) && count === 0)) continue
    runtime.events.emit('revoked', () => ({ ...who(owner), credentialType, id: null, count }))
  }
  if (failures.size > 0) throw unfinished(failures, kinds)
  return counts
}
