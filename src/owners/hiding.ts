// Keeps an owner's secrets out of answers and logs.
import type { OwnerProvider } from '../contracts/owner-provider.ts'
import { isPlain } from '../values/copy.ts'
import { isSecretName, looksLikeHash } from './secret-names.ts'

/** Related records and JSON columns can bring any number of names. */
const MAX_REMEMBERED = 1000

export type Fields = Record<string, unknown>

export interface Hiding {
  /** The owner with its hidden fields still readable, but not enumerable: JSON, logs and a spread leave them out. */
  conceal(owner: object): object
  /** The owner's JSON, whatever its class or its `toJSON` does. */
  ownerJson(owner: object): string
  /** Any data as JSON, with no secret at any depth. */
  json(data: unknown): string
}

export function createHiding(provider: OwnerProvider<object>): Hiding {
  const { hidden = [], visible, passwordField } = provider
  const verdicts = new Map<string, boolean>()

  /** A well-known name shows if the app lists it as visible. What the app itself calls secret never does. */
  function isSecret(name: string, value: unknown): boolean {
    let verdict = verdicts.get(name)
    if (verdict === undefined) {
      verdict = hidden.includes(name) || name === passwordField || (isSecretName(name) && !visible?.includes(name))
      if (verdicts.size < MAX_REMEMBERED) verdicts.set(name, verdict)
    }
    return verdict || looksLikeHash(value)
  }

  const isHidden = (name: string, value: unknown): boolean => visible?.includes(name) === false || isSecret(name, value)

  /** Plain data may be the provider's own, so it is left as it is. */
  function concealedCopy(owner: Fields): object {
    const copy: Fields = {}
    const names = Object.getOwnPropertyNames(owner)
    const enumerable = Object.keys(owner)
    for (const name of names) {
      const value = owner[name]
      const wasShown = names.length === enumerable.length || enumerable.includes(name)
      if (wasShown && !isHidden(name, value)) copy[name] = value
      else Object.defineProperty(copy, name, { value, writable: true, configurable: true })
    }
    return copy
  }

  /** An instance of a class cannot be copied. No getter is run, since an ORM's may load a relation. */
  function concealInPlace(owner: object): object {
    for (const name of Object.keys(owner)) {
      const { value } = Object.getOwnPropertyDescriptor(owner, name) ?? {}
      if (isHidden(name, value)) Reflect.defineProperty(owner, name, { enumerable: false })
    }
    return owner
  }

  const json = (data: unknown): string =>
    JSON.stringify(data, (name, value) => {
      if (isSecret(name, value)) return undefined
      if (typeof value !== 'bigint') return value
      return Number.isSafeInteger(Number(value)) ? Number(value) : String(value)
    })

  return {
    json,
    conceal: (owner) => (isPlain(owner) ? concealedCopy(owner as Fields) : concealInPlace(owner)),
    ownerJson(owner) {
      if (!visible && !provider.toJson) return json(owner)
      const { toJSON } = owner as Fields
      const fields = Object.entries(typeof toJSON === 'function' ? toJSON.call(owner) : owner)
      const shown = Object.fromEntries(fields.filter(([name, value]) => name !== 'toJSON' && !isHidden(name, value)))
      return json(provider.toJson ? provider.toJson(shown) : shown)
    },
  }
}
