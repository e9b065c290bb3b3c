import type { OwnerRef } from '../contracts/store.ts'
import { badOption } from '../values/option.ts'
import type { Reason } from '../values/refusal.ts'

interface CredentialEvent extends OwnerRef {
  /** Which kind of credential it is. */
  credentialType: 'token' | 'session'
  /** The id that listings show. Null for a session of another guard, and for a revocation of many at once. */
  id: string | null
}

/** What `sanctum.on()` can listen to. No event carries a secret. */
export interface SanctumEvents {
  /** A token was created, rotated in or refreshed. */
  issued: OwnerRef & { id: string; name: string; abilities: readonly string[] }
  /** A token was edited, disabled or enabled. The event has it as it is now. */
  updated: OwnerRef & { id: string; name: string; abilities: readonly string[]; disabled: boolean }
  /** A token or a session let a request in. An ability check may still refuse it. */
  authenticated: CredentialEvent
  /** A request or a call was refused. Method, path and address are null outside HTTP, as in `verifyToken`. */
  refused: { reason: Reason; status: number; method: string | null; path: string | null; address: string | null }
  /** Tokens or sessions of one owner were revoked. */
  revoked: CredentialEvent & { count: number }
  /** A session started. */
  login: OwnerRef & { id: string; remember: boolean; address: string | null }
  /** `auth.logout()` ended a session or a token. */
  logout: CredentialEvent
  /** A used refresh token came back, and the token with this id was revoked for it. */
  replay: OwnerRef & { id: string }
}

type Name = keyof SanctumEvents
type Listener<N extends Name> = (event: SanctumEvents[N]) => unknown

export interface Events {
  on<N extends Name>(name: N, listener: Listener<N>): () => void
  /** `describe` runs only when someone listens, and once for each listener. */
  emit<N extends Name>(name: N, describe: () => SanctumEvents[N]): void
}

export function createEvents(report: (error: unknown) => void): Events {
  // Each entry is a subscription of its own, so that one function can be added twice and removed once.
  const subscriptions: { [N in Name]: Set<{ listener: Listener<N> }> } = {
    issued: new Set(),
    updated: new Set(),
    authenticated: new Set(),
    refused: new Set(),
    revoked: new Set(),
    login: new Set(),
    logout: new Set(),
    replay: new Set(),
  }
  return {
    on(name, listener) {
      if (!Object.hasOwn(subscriptions, name)) throw badOption(`the event "${name}"`, 'is unknown')
      const subscription = { listener }
      subscriptions[name].add(subscription)
      return () => void subscriptions[name].delete(subscription)
    },
    emit(name, describe) {
      if (subscriptions[name].size === 0) return
      for (const { listener } of [...subscriptions[name]]) {
        new Promise((resolve) => resolve(listener(describe()))).catch(report)
      }
    },
  }
}
