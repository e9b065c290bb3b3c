// Where an owner keeps its password hash.
import { PASSWORD_FIELDS, passwordFieldsAmong } from '../contracts/owner-provider.ts'
import type { Fields } from './hiding.ts'

/** An ORM's model may have its columns as getters, which no list of its own properties shows. */
const LIKELY_GETTERS = ['hashedPassword', 'hashed_password', 'encrypted_password', 'passwordDigest', 'password_digest']

export interface PasswordField {
  /** False where the provider gives no such property at all. One that holds null is a user without a password. */
  isOn(owner: object): boolean
  hashOf(owner: object): string | null
  /** Whether the hash is bytes under a usual name. */
  isBinary(owner: object): boolean
  /** What a new session is tied to, so that it ends when the password changes. */
  tieOf(owner: object): string
  /**
   * What release 0.1 tied a session to. It read text under three names alone, and tied all else to nothing. Such
   * sessions stay valid, so `tieOf` never gives the empty text for an owner whose hash that release could not read.
   */
  firstTieOf(owner: object): string
}

function textOf(value: unknown): string | null {
  if (typeof value === 'string') return value
  return value instanceof Uint8Array || value instanceof ArrayBuffer ? new TextDecoder().decode(value) : null
}

export function createPasswordField(named: string | undefined): PasswordField {
  const usual = named ? [named] : PASSWORD_FIELDS
  const valuesOf = (owner: object, names: readonly string[]): unknown[] =>
    names.map((name) => (owner as Fields)[name]).filter((value) => value !== undefined)
  /** The owners of one provider have the same properties, so the names are worked out once for as long as they do. */
  let known = { all: [] as string[], others: named ? [] : LIKELY_GETTERS }

  function otherValuesOf(owner: object): unknown[] {
    const all = named ? [] : Object.getOwnPropertyNames(owner)
    if (all.length !== known.all.length || all.some((name, at) => name !== known.all[at])) {
      known = { all, others: passwordFieldsAmong([...all, ...LIKELY_GETTERS]).filter((name) => !usual.includes(name)) }
    }
    return valuesOf(owner, known.others)
  }

  function usualTextOf(owner: object): string | undefined {
    for (const name of usual) {
      const value = (owner as Fields)[name]
      if (typeof value === 'string') return value
    }
    return undefined
  }

  function hashOf(owner: object): string | null {
    const text = usualTextOf(owner)
    if (text !== undefined) return text
    return [...valuesOf(owner, usual), ...otherValuesOf(owner)].map(textOf).find((each) => each !== null) ?? null
  }

  return {
    hashOf,
    isBinary: (owner) => valuesOf(owner, usual).some((value) => textOf(value) !== null && typeof value !== 'string'),
    isOn: (owner) => valuesOf(owner, usual).length > 0 || otherValuesOf(owner).length > 0,
    tieOf: (owner) => hashOf(owner) ?? (otherValuesOf(owner).length > 0 ? 'no password' : ''),
    firstTieOf: (owner) => usualTextOf(owner) ?? '',
  }
}
