import type { OwnerRef } from '../stores/store.ts'
import { badOption } from '../values/option.ts'
import type { Reason } from '../values/refusal.ts'

interface CredentialEvent extends OwnerRef {
  credentialType: 'token' | 'session'
  /** The id that listings show. Null for a session of another guard, and for a revocation of many at once. */
  id: string | null
}

/** What `sanctum.on()` can listen to. No event carries a secret. */
export interface SanctumEvents {
  /** A token was created, rotated in or refreshed. */
  issued: OwnerRef & { id: string; name: string; abilities: readonly string[] }
  authenticated: CredentialEvent
  /** Method, path and address are null outside HTTP, as in `verifyToken`. */
  refused: { reason: Reason; status: number; method: string | null; path: string | null; address: string | null }
  revoked: CredentialEvent & { count: number }
  login: OwnerRef & { id: string; remember: boolean; address: string | null }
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
  const listeners: { [N in Name]: Listener<N>[] } = {
    issued: [],
    authenticated: [],
    refused: [],
    revoked: [],
    login: [],
    logout: [],
    replay: [],
  }
  return {
    on(name, listener) {
      if (!Object.hasOwn(listeners, name)) throw badOption(`the event "${name}"`, 'is unknown')
      listeners[name] = [...listeners[name], listener] as never
      return () => {
        listeners[name] = listeners[name].filter((other) => other !== listener) as never
      }
    },
    emit(name, describe) {
      for (const listener of listeners[name]) new Promise((resolve) => resolve(listener(describe()))).catch(report)
    },
  }
}
