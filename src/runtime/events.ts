import type { OwnerRef } from '../contracts/store.ts'
import { badOption } from '../values/option.ts'
import type { Reason, Refusal } from '../values/refusal.ts'

/** Whom an event is about. */
export interface Who extends OwnerRef {
  /** Present if someone else acted as this owner. */
  readonly impersonator?: OwnerRef
}

/** An event about one token or session. */
export interface CredentialEvent extends Who {
  /** Which kind of credential it is. */
  credentialType: 'token' | 'session'
  /** The id that listings show. Null for a session of another guard, and for a revocation of many at once. */
  id: string | null
}

/** An event about a token as it is now. */
export interface TokenEvent extends Who {
  /** The token's id. */
  id: string
  /** Its name. */
  name: string
  /** What it may do. */
  abilities: readonly string[]
}

/** A refusal. It has the owner and the credential where we know them, and never what was typed. */
export interface RefusedEvent extends Partial<CredentialEvent> {
  /** Why, as a stable code. */
  reason: Reason
  /** The HTTP status. */
  status: number
  /** Null outside HTTP, as in `verifyToken`. So are the next two. */
  method: string | null
  /** Without the query. */
  path: string | null
  /** The client's address. */
  address: string | null
}

/** What `sanctum.on()` can listen to. No event carries a secret. */
export interface SanctumEvents {
  /** A token was created, rotated in or refreshed. `action` says which. */
  issued: TokenEvent & { action: 'created' | 'rotated' | 'refreshed' }
  /** A token was edited, disabled or enabled. */
  updated: TokenEvent & { disabled: boolean }
  /** A token or a session let a request in. An ability check may still refuse it. */
  authenticated: CredentialEvent
  /** A request or a call was refused. */
  refused: RefusedEvent
  /** Tokens or sessions of one owner were revoked. `revokeAll` fires it also with a `count` of 0. */
  revoked: CredentialEvent & { count: number }
  /** A session with this id started. */
  login: Who & { id: string; remember: boolean; address: string | null }
  /** `auth.logout()` ended a session or a token. */
  logout: CredentialEvent
  /** A used refresh token came back, and the token with this id was revoked for it. */
  replay: Who & { id: string }
  /** A login began to wait for its second factor, or a code passed. A wrong code is `refused`. */
  challenge: Who & { action: 'started' | 'passed' }
  /** A ticket was issued or redeemed. */
  ticket: Who & { action: 'issued' | 'redeemed'; purpose: string }
  /** `changePassword` or `resetPassword` stored a new password. */
  password: Who & { action: 'changed' | 'reset' }
  /** The impersonated session with this id started or stopped. */
  impersonation: Required<Who> & { action: 'started' | 'stopped'; id: string }
}

type Name = keyof SanctumEvents
type Listener<N extends Name> = (event: SanctumEvents[N]) => unknown

const NAMES = 'issued updated authenticated refused revoked login logout replay challenge ticket password impersonation'

/** These members alone, of an object that may have more. */
export const who = ({ ownerType, ownerId, impersonator }: Who): Who =>
  impersonator ? { ownerType, ownerId, impersonator: who(impersonator) } : { ownerType, ownerId }

export interface Events {
  on<N extends Name>(name: N, listener: Listener<N>): () => void
  /** `describe` runs only when someone listens, and once for each listener. */
  emit<N extends Name>(name: N, describe: () => SanctumEvents[N]): void
  /** Fires `refused`. `describe` adds what the request knows. */
  refused(refusal: Refusal, describe?: () => Partial<RefusedEvent>): void
}

export function createEvents(report: (error: unknown) => void): Events {
  // Each entry is a subscription of its own, so that one function can be added twice and removed once.
  const subscriptions = new Map(NAMES.split(' ').map((name) => [name, new Set<{ listener: Listener<never> }>()]))

  const emit: Events['emit'] = (name, describe) => {
    const listening = subscriptions.get(name)
    if (!listening?.size) return
    for (const { listener } of [...listening]) {
      new Promise((resolve) => resolve(listener(describe() as never))).catch(report)
    }
  }

  return {
    emit,
    on(name, listener) {
      const listening = subscriptions.get(name)
      if (!listening) throw badOption(`the event "${name}"`, 'is unknown')
      const subscription = { listener }
      listening.add(subscription)
      return () => void listening.delete(subscription)
    },
    refused: ({ reason, status, about }, describe) =>
      emit('refused', () => ({ reason, status, method: null, path: null, address: null, ...describe?.(), ...about })),
  }
}
