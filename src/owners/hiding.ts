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

/** Defined so from the start: to change a property later would make the engine take the object for a dictionary. */
function addHidden(copy: Fields, name: string, value: unknown): void {
  Object.defineProperty(copy, name, { value, writable: true, configurable: true })
}

const UNCHANGEABLE =
  'A provider gave an owner that cannot be changed, so its secrets may show in JSON. Give plain data in its place.'

/** `warn` hears of an owner whose secrets cannot be hidden. */
export function createHiding(provider: OwnerProvider<object>, warn?: (message: string) => void): Hiding {
  const { hidden = [], visible, passwordField } = provider
  const verdicts = new Map<string, boolean>()
  /** The columns of the last row, in their order. The next row nearly always has the same. */
  const columns: { name: string; isHidden: boolean }[] = []
  const wrapped = new WeakSet<object>()

  /** A well-known name shows if the app lists it as visible. What the app itself calls secret never does. */
  function isSecret(name: string, content?: unknown): boolean {
    let verdict = verdicts.get(name)
    if (verdict === undefined) {
      verdict = hidden.includes(name) || name === passwordField || (isSecretName(name) && !visible?.includes(name))
      if (verdicts.size < MAX_REMEMBERED) verdicts.set(name, verdict)
    }
    return verdict || looksLikeHash(content)
  }

  const isHidden = (name: string, value?: unknown): boolean =>
    visible?.includes(name) === false || isSecret(name, value)

  function isHiddenColumn(name: string, at: number): boolean {
    let column = columns[at]
    if (column?.name !== name) {
      column = { name, isHidden: isHidden(name) }
      columns[at] = column
    }
    return column.isHidden
  }

  /** Plain data may be the provider's own, so it is left as it is. */
  function concealedCopy(owner: Fields): Fields {
    const copy: Fields = {}
    let count = 0
    for (const name in owner) {
      const value = owner[name]
      if (isHiddenColumn(name, count++) || looksLikeHash(value)) addHidden(copy, name, value)
      else copy[name] = value
    }
    const all = Object.getOwnPropertyNames(owner)
    if (all.length === count) return copy
    for (const name of all) if (!Object.hasOwn(copy, name)) addHidden(copy, name, owner[name])
    return copy
  }

  /** An instance of a class cannot be copied. No getter is run, since an ORM's may load a relation. */
  function concealInPlace(owner: Fields): Fields {
    let at = 0
    for (const name of Object.keys(owner)) {
      const isToHide = isHiddenColumn(name, at++) || looksLikeHash(Object.getOwnPropertyDescriptor(owner, name)?.value)
      if (isToHide && !Reflect.defineProperty(owner, name, { enumerable: false })) warn?.(UNCHANGEABLE)
    }
    return owner
  }

  /** A model's `toJSON` reads its fields from elsewhere, so what it gives is concealed in its turn. */
  function wrapToJson(owner: Fields, original: (...args: unknown[]) => unknown): void {
    if (wrapped.has(owner)) return
    wrapped.add(owner)
    function toJSON(this: object, ...args: unknown[]): unknown {
      const given = original.apply(this, args)
      if (typeof given !== 'object' || given === null) return given
      const fields = isPlain(given) ? concealedCopy(given as Fields) : given
      // JSON.stringify passes a key. The app's own call gets the values as they are.
      return typeof args[0] === 'string' ? JSON.parse(json(fields)) : fields
    }
    const property = { value: toJSON, enumerable: false, writable: true, configurable: true }
    if (!Reflect.defineProperty(owner, 'toJSON', property)) warn?.(UNCHANGEABLE)
  }

  const json = (data: unknown): string =>
    JSON.stringify(data, function (this: Fields, name, value) {
      if (isSecret(name, value)) return undefined
      // By now, bytes have been through their own toJSON.
      if (value?.type === 'Buffer' && looksLikeHash(this[name])) return undefined
      if (typeof value !== 'bigint') return value
      return Number.isSafeInteger(Number(value)) ? Number(value) : String(value)
    })

  return {
    json,
    conceal(given) {
      const owner = isPlain(given) ? concealedCopy(given as Fields) : concealInPlace(given as Fields)
      if (typeof owner.toJSON === 'function') wrapToJson(owner, owner.toJSON as () => unknown)
      return owner
    },
    ownerJson(owner) {
      if (!visible && !provider.toJson) return json(owner)
      const { toJSON } = owner as Fields
      const fields = Object.entries(typeof toJSON === 'function' ? toJSON.call(owner) : owner)
      const shown = Object.fromEntries(fields.filter(([name, value]) => name !== 'toJSON' && !isHidden(name, value)))
      return json(provider.toJson ? provider.toJson(shown) : shown)
    },
  }
}
