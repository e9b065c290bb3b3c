import type { SanctumTypes } from './api.ts'

/**
 * Names your instance for frameworks whose request type is global: Express, Fastify and NestJS. Then `req.auth` has
 * your user, and decorators have your abilities.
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

export type RegisteredTypes = Register extends { sanctum: { readonly '~types'?: infer T extends SanctumTypes } }
  ? T
  : SanctumTypes
