export type {
  AuthOf,
  OwnerApi,
  OwnerSessions,
  OwnerTokens,
  Page,
  PruneOptions,
  Sanctum,
  SanctumTypes,
  TokenChanges,
  TokenOptions,
} from './api.ts'
export type { LoginSearch, OwnerProvider } from './contracts/owner-provider.ts'
export type { GuardSession, SessionGuard } from './contracts/session-guard.ts'
export type {
  FamilyRecord,
  FamilyStore,
  NoteStore,
  OwnerRef,
  Pruned,
  PruneRule,
  SessionRecord,
  SessionStore,
  Store,
  ThrottleStore,
  TokenRecord,
  TokenStore,
} from './contracts/store.ts'
export { currentApplicationUrl, fromEnv, readEnv } from './env.ts'
export type { Auth, Credential } from './http/auth.ts'
export { currentRequestHost, type OriginRule } from './http/browser/origins.ts'
export type { LoginOptions } from './http/login.ts'
export type { RefusalBody } from './http/options.ts'
export type { AuthOptions, RateLimitOptions } from './http/requirements.ts'
export type { SanctumOptions } from './options.ts'
export type { Register } from './register.ts'
export type { SanctumEvents } from './runtime/events.ts'
export { createSanctum } from './sanctum.ts'
export type { Session } from './sessions/session.ts'
export { memoryStore } from './stores/memory.ts'
export type { AccessToken, NewAccessToken } from './tokens/access-token.ts'
export type { TokenPair } from './tokens/refresh.ts'
export type { Duration } from './values/duration.ts'
export { type Reason, SanctumError } from './values/refusal.ts'
export type { SanctumRequest } from './values/request.ts'
