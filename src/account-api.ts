// The public methods for tickets, a reset and the second factor. They parse their arguments, and hold no rule.

import * as v from 'valibot'
import type { AccountApi, Ticket, Tickets } from './account-types.ts'
import { issueTicket, proofInPerson } from './accounts/issue.ts'
import { resetPassword } from './accounts/new-password.ts'
import type { Instance } from './instance.ts'
import { INACTIVE, REVOKED } from './owners/proofs.ts'
import { positiveDuration } from './values/duration.ts'
import { badOption, flag, group, parseOptions, strict } from './values/option.ts'
import { Refusal, raise } from './values/refusal.ts'

const MAX_DATA = 2048
const PURPOSE = /^[\w.:@+-]{1,100}$/

const issueOptions = group({ expiresIn: v.optional(positiveDuration, '1h'), data: v.optional(v.unknown()) })
const findOptions = group({ allowInactive: flag(false) })

/** In a list, so that no data can be told from null. */
function dataAsJson(data: unknown): string {
  const json = JSON.stringify(data === undefined ? [] : [data])
  if (Buffer.byteLength(json) - 2 <= MAX_DATA) return json
  throw badOption('issue option "data"', `must fit in ${MAX_DATA} bytes of JSON`)
}

/** For a call outside HTTP that has no other way to say no. */
export const orRaise = <T>({ runtime }: Instance, result: T | Refusal): T =>
  result instanceof Refusal ? raise(result, runtime.events.refused) : result

function requireUser({ owners }: Instance, user: object, method: string): void {
  if (owners.kindOf(user) !== owners.users) throw badOption(method, 'is for users, and was given another kind of owner')
}

function ticketsFor(instance: Instance, purpose: string): Tickets {
  const { tickets, proofs, runtime } = instance
  if (typeof purpose !== 'string' || !PURPOSE.test(purpose))
    throw badOption('the purpose of a ticket', 'must be 1 to 100 letters, digits and _ - . : @ +')

  async function open(method: 'peek' | 'redeem', secret: unknown, options: unknown): Promise<Ticket | null> {
    const { allowInactive } = parseOptions(findOptions, options, method)
    const found = await tickets.find(secret, (stored) => stored === purpose, allowInactive)
    if (!found) return null
    const proof = await (method === 'redeem' ? tickets.take(found) : tickets.proofOf(found))
    if (!proof) return null
    proofs.attach(found.user, proof)
    if (method === 'redeem') runtime.events.emit('ticket', () => ({ ...proof.owner, action: 'redeemed', purpose }))
    return { user: found.user, data: JSON.parse(found.record.data)[0] }
  }

  return strict<Tickets>({
    async issue(user, options) {
      const { expiresIn, data } = parseOptions(issueOptions, options, 'issue')
      requireUser(instance, user, 'issue')
      return orRaise(
        instance,
        await issueTicket(instance, user, { purpose, lifetime: expiresIn, data: dataAsJson(data) }),
      )
    },
    peek: async (secret, options) => open('peek', secret, options),
    redeem: async (secret, options) => open('redeem', secret, options),
  })
}

export function accountApi(instance: Instance): AccountApi {
  const { owners, proofs, secondFactor } = instance
  return strict<AccountApi>({
    tickets: ((purpose) => ticketsFor(instance, purpose)) as AccountApi['tickets'],
    resetPassword: async (user, password) => orRaise(instance, await resetPassword(instance, user, password)),
    async confirmSecondFactor(user, input) {
      if (!secondFactor.isOn) throw badOption('confirmSecondFactor', 'needs the secondFactor option')
      requireUser(instance, user, 'confirmSecondFactor')
      const owner = owners.refOf(user)
      const held = orRaise(instance, await proofInPerson(instance, user, owner))
      const stored = await owners.users.find(owners.users.idOf(user))
      orRaise(instance, stored ? await secondFactor.check(stored, { ...input }) : INACTIVE)
      // Last, since the app goes on to switch the factor on or off, which no reset takes back.
      if (held && !(await proofs.holds(held))) orRaise(instance, REVOKED.naming(owner))
      const proof = proofs.attachedTo(user)
      if (proof) proof.hasSecondFactor = true
      return true
    },
  })
}
