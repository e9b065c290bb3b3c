// A proof travels with the user object that the app gets, so that a call which sees no request still finds it. That only
// ever adds checks to a later step. Plain data is copied for each request. An instance of a class is not, and a provider
// that keeps it gives one object to several requests, each with its own proof.
import { isPlain } from '../values/copy.ts'
import { MINUTE } from '../values/duration.ts'
import type { Owners } from './owners.ts'
import type { Proof } from './proof.ts'
import { instant } from './revocations.ts'

const MAX_OTHERS = 8

export interface RequestState {
  readonly hasAnswered: boolean
}

interface Entry {
  proof: Proof
  request: RequestState | undefined
}

export interface CarriedProofs {
  attach(user: object, proof: Proof, request?: RequestState): void
  /** Once a password or a ticket has been traded for a token, or for a session, which is then its `heir`. */
  spend(user: object, proof: Proof, heir?: Proof, request?: RequestState): void
  hasProof(user: object): boolean
  /** The proof of whoever holds this object, unless several requests hold it. */
  attachedTo(user: object): Proof | undefined
  /** The proof that a step must pass. Of several it is the weakest. One from before `began` is another request's. */
  of(user: object, began?: number): Promise<Proof | undefined>
}

function isUnderWay({ proof, request }: Entry, began?: number): boolean {
  if (request) return !request.hasAnswered && proof.at >= (began ?? 0)
  return !proof.credential && proof.at >= (began ?? instant() - MINUTE)
}

class Existing {
  constructor(user: object) {
    // biome-ignore lint/correctness/noConstructorReturn: a subclass then puts its private fields on this object.
    return user
  }
}

/**
 * A WeakMap that is cheap for the objects of one request. Their entries lead back to them, which a WeakMap's collector
 * is slow to see through. So plain data, which is our own copy, keeps its entries in a private field.
 */
function createCarrier(): { get(user: object): Entry[] | undefined; set(user: object, entries: Entry[]): void } {
  const ofInstances = new WeakMap<object, Entry[]>()
  class Carrier extends Existing {
    #entries: Entry[] | undefined
    static get = (user: object): Entry[] | undefined => (#entries in user ? user.#entries : ofInstances.get(user))
    static set(user: object, entries: Entry[]): void {
      if (#entries in user) user.#entries = entries
      else if (isPlain(user) && Object.isExtensible(user)) new Carrier(user).#entries = entries
      else ofInstances.set(user, entries)
    }
  }
  return Carrier
}

export function createCarriedProofs(owners: Owners): CarriedProofs {
  const carried = createCarrier()

  const attach: CarriedProofs['attach'] = (user, proof, request) => {
    const isOthers = (entry: Entry): boolean => entry.request !== request && isUnderWay(entry, instant() - MINUTE)
    const entries = carried.get(user)?.filter(isOthers).slice(0, MAX_OTHERS) ?? []
    entries.push({ proof, request })
    carried.set(user, entries)
  }

  return {
    attach,
    hasProof: (user) => Boolean(carried.get(user)?.length),
    spend(user, proof, heir, request) {
      const entries = carried.get(user) ?? []
      const rest = entries.filter((entry) => entry.proof !== proof)
      if (proof.credential || rest.length === entries.length) return
      carried.set(user, rest)
      if (heir) attach(user, heir, request)
    },
    attachedTo(user) {
      const entries = carried.get(user) ?? []
      const candidates = entries.length > 1 ? entries.filter((entry) => isUnderWay(entry)) : entries
      return candidates.length === 1 ? candidates[0]?.proof : undefined
    },
    async of(user, began) {
      const entries = carried.get(user) ?? []
      const last = entries.at(-1)?.proof
      if (!last || isPlain(user)) return last
      const open = entries.filter((entry) => isUnderWay(entry, began)).map(({ proof }) => proof)
      const weakest =
        open.find(({ owner }) => owner.impersonator) ?? open.find((each) => !each.hasSecondFactor) ?? open[0]
      if (weakest) return weakest
      // Its request is over. Whoever has the object now may have got it from the provider.
      const isKept = (await owners.stored(last.owner.ownerType)?.reader.find(last.owner.ownerId)) === user
      return isKept ? undefined : last
    },
  }
}
