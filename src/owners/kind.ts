// One type of owner, such as users or devices. `usable` is the one place that says whether an owner may get in.

import type { OwnerProvider } from '../contracts/owner-provider.ts'
import type { Data } from '../data/data.ts'
import type { OwnerReader } from '../data/owner-reader.ts'
import type { Runtime } from '../runtime/runtime.ts'
import { badOption } from '../values/option.ts'
import { createHiding, type Fields, type Hiding } from './hiding.ts'
import { createPasswordField, type PasswordField } from './password-field.ts'

export interface OwnerKind extends Pick<Hiding, 'ownerJson' | 'json'> {
  type: string
  /** `type` first, and then the older names that stored rows may still have. */
  names: readonly string[]
  provider: OwnerProvider<object>
  password: PasswordField
  reader: OwnerReader
  /** The owner with this id, if they may get in. */
  find(id: string): Promise<object | undefined>
  /** The same verdict on what `find` of the provider gave, or would have given. */
  usable(found: object | null | undefined): object | undefined | Promise<object | undefined>
  /** Makes what the provider gave ready to hand out, and judges nothing. */
  adopt(owner: object): object
  idOf(owner: object): string
}

/** `name` is the option that gave the provider. */
export function createKind(
  name: string,
  names: readonly [string, ...string[]],
  provider: OwnerProvider<object>,
  { data, runtime }: { data: Data; runtime: Runtime },
  onAdopt: (owner: object, type: string) => void,
): OwnerKind {
  const [type] = names
  const { idField = 'id' } = provider
  const { conceal, ownerJson, json } = createHiding(provider, runtime.reportOnce)
  const reader = data.owners(name, provider, idOf)
  if (typeof provider.warning === 'string') runtime.reportOnce(provider.warning)

  function idOf(owner: object): string {
    const id = (owner as Fields | undefined)?.[idField]
    const isWhole = typeof id === 'number' ? Number.isSafeInteger(id) : id !== undefined && id !== null && id !== ''
    if (isWhole && String(id) !== '[object Object]') return String(id)
    if (Array.isArray(owner))
      throw badOption('the owner', `is a list, and has no "${idField}". A provider must give one row, such as rows[0]`)
    throw badOption(`the owner's "${idField}"`, 'must be a string, a bigint, or an integer below 2^53')
  }

  function adopt(owner: object): object {
    // An empty list of rows, or `true`, would otherwise pass for a user.
    idOf(owner)
    const concealed = conceal(owner)
    onAdopt(concealed, type)
    return concealed
  }

  const usable: OwnerKind['usable'] = (found) => {
    if (!found) return undefined
    const owner = adopt(found)
    if (!provider.isActive) return owner
    const ifActive = (verdict: unknown): object | undefined => {
      if (verdict && verdict !== true)
        runtime.reportOnce('isActive must give true or false. Only true lets an owner in.')
      return verdict === true ? owner : undefined
    }
    const verdict = provider.isActive(owner)
    return typeof verdict === 'object' ? reader.call(() => verdict, 'isActive').then(ifActive) : ifActive(verdict)
  }

  const password = createPasswordField(provider.passwordField)
  const find = (id: string): Promise<object | undefined> => reader.find(id).then(usable)
  return { type, names, provider, password, reader, find, usable, adopt, idOf, ownerJson, json }
}
