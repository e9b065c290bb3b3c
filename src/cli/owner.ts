// Finds the owner that --user and --owner-type name.

import type { OwnerRef } from '../contracts/store.ts'
import type { Instance } from '../instance.ts'
import type { OwnerKind } from '../owners/kind.ts'
import { typeName } from '../owners/type-name.ts'
import { findByLogin, loginFieldOf } from '../passwords/login-name.ts'
import { listTokens } from '../tokens/list.ts'
import type { Flags } from './source.ts'

export const kindOf = ({ owners }: Instance, flags: Flags): OwnerKind => owners.kindOf({}, flags.ownerType)

function noOwner(kind: OwnerKind, user: string): Error {
  const field = loginFieldOf(kind)
  const by = user.includes('@') ? 'e-mail address' : `id${field === 'email' ? '' : ` or ${field}`}`
  return new Error(`Found no ${typeName(kind.type)} with the ${by} ${user}.`)
}

/** Whether or not the owner is active. */
async function findOwner({ runtime }: Instance, kind: OwnerKind, user: string): Promise<object | undefined> {
  const { provider } = kind
  if (!user.includes('@')) {
    const byId = (await kind.reader.find(user)) ?? undefined
    if (byId || loginFieldOf(kind) === 'email') return byId
  }
  if (!provider.findByEmail)
    throw new Error(`The provider of ${typeName(kind.type)} has no findByEmail. Give --user an id.`)
  const found = await findByLogin(kind, runtime, user)
  return found.user ?? found.inactive
}

/** An owner who may get in, and so can use a new token. */
export async function activeOwner(instance: Instance, kind: OwnerKind, user: string): Promise<object> {
  const found = await findOwner(instance, kind, user)
  if (!found) throw noOwner(kind, user)
  const owner = await kind.find(kind.idOf(found))
  if (!owner) throw new Error(`The ${typeName(kind.type)} ${user} is not active, so a token would be refused.`)
  return owner
}

/** The tokens that a deleted owner left behind can still be reached by its id. */
export async function holderOf(instance: Instance, flags: Flags, user: string): Promise<OwnerRef> {
  const kind = kindOf(instance, flags)
  const byId = { ownerType: kind.type, ownerId: user }
  if (!user.includes('@') && (await listTokens(instance.tokens, byId)).length > 0) return byId
  const owner = await findOwner(instance, kind, user)
  if (!owner) throw noOwner(kind, user)
  return instance.owners.refOf(owner, kind.type)
}
