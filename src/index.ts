export type { AccountApi, Ticket, TicketOptions, Tickets } from './account-types.ts'
export type {
  AuthOf,
  OwnerApi,
  OwnerOrId,
  OwnerSessions,
  OwnerTokens,
  Page,
  PruneOptions,
  RefreshResult,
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
  TicketRecord,
  TicketStore,
  TokenRecord,
  TokenStore,
  UnexpiredFilter,
} from './contracts/store.ts'
export type { Health } from './data/upkeep.ts'
export { currentApplicationUrl, fromEnv, readEnv } from './env.ts'
export type { Auth, Credential, WatchOptions } from './http/auth.ts'
export { currentRequestHost, type OriginRule } from './http/browser/origins.ts'
export type { ThrottleOptions } from './http/guest-limit.ts'
export type { ImpersonateOptions } from './http/login/impersonation.ts'
export type { LoginOptions, LoginOutcome } from './http/login/own-route.ts'
export type { RefusalBody } from './http/options.ts'
export type { CheckResult, LoginResult } from './http/render.ts'
export type { AuthOptions, RateLimitOptions } from './http/requirements.ts'
export type { PasswordOptions, RouteOptions, SanctumOptions, SecondFactorOptions } from './options.ts'
export type { SecondFactorInput } from './passwords/second-factor.ts'
export type { Register } from './register.ts'
export type { CredentialEvent, RefusedEvent, SanctumEvents, TokenEvent, Who } from './runtime/events.ts'
export { createSanctum } from './sanctum.ts'
export type { Session } from './sessions/session.ts'
export { memoryStore } from './stores/memory.ts'
export type { AccessToken, NewAccessToken } from './tokens/access-token.ts'
export type { TokenPair } from './tokens/refresh.ts'
export type { Duration } from './values/duration.ts'
export { type Reason, SanctumError } from './values/refusal.ts'
export type { SanctumRequest } from './values/request.ts'
