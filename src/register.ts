import type { AuthFor, OwnerType, SanctumTypes } from './api.ts'

/**
 * Names your instance for frameworks whose request type is global: Express, Fastify and NestJS. Then `req.auth` has
 * your user, and decorators have your abilities. Add `declareRequestAuth: false` if another package declares
 * `req.auth` on Express, and we leave that declaration to it.
 *
 * @example
 * declare module 'sanctum-ts' {
 *   interface Register {
 *     sanctum: typeof sanctum
 *   }
 * }
 */
// biome-ignore lint/suspicious/noEmptyInterface: apps fill it in
export interface Register {}

/** The compiler shows this name when it finds no such property on the user. */
// biome-ignore lint/suspicious/noEmptyInterface: the name is all that it is for
interface UntypedUntilYouNameYourSanctumInstanceInRegister {}

interface UnregisteredTypes extends SanctumTypes {
  user: object & UntypedUntilYouNameYourSanctumInstanceInRegister
  owners: Record<string, object & UntypedUntilYouNameYourSanctumInstanceInRegister>
}

export type RegisteredTypes = Register extends { sanctum: { readonly '~types'?: infer T extends SanctumTypes } }
  ? T
  : UnregisteredTypes

interface WithAuth {
  /** Set by our guards and checks. Name your instance in `Register` to have it typed. */
  auth: AuthFor<RegisteredTypes, OwnerType<RegisteredTypes>>
}

/** What the Express and NestJS entries add to a request's type. An app may load both, so it must be one type. */
export type RequestMembers = Register extends { declareRequestAuth: false } ? object : WithAuth
