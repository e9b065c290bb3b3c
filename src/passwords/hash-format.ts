// The spellings under which systems store one bcrypt or argon2 hash.

/** Spring Security's `{bcrypt}`, Dovecot's `{BLF-CRYPT}`, and Django's `bcrypt$` and `argon2`. */
const LABEL = /^(\{(bcrypt|blf-crypt|crypt|argon2[^}]*)\}|bcrypt\$|argon2)(?=\$)/i
const BCRYPT = /^\$2[abxy](\$(0[4-9]|[12]\d|3[01])\$[./A-Za-z0-9]{53})$/
const ARGON2 = /^\$(argon2(?:id|i|d))(?:\$v=(\d+))?\$([a-z]+=[^$]+)\$([A-Za-z0-9+/]+)=*\$([A-Za-z0-9+/]+)=*$/

export interface ReadableHash {
  /** As the verifier wants it. */
  text: string
  /** `bcrypt`, `argon2i`, `argon2id` or `argon2d`. */
  algorithm: string
  /** Of a bcrypt hash. */
  cost?: number
}

/** A char column pads with spaces, and a binary one with NULs. */
const unpadded = (stored: string): string => stored.replaceAll('\0', ' ').trim()

/** The label and the prefix of a bcrypt hash, such as `{bcrypt}$2a$`. `$2x$` names a faulty bcrypt, which we do not write. */
export function bcryptStartOf(stored: string): string | undefined {
  if (readHash(stored)?.algorithm !== 'bcrypt') return undefined
  return /^.*?\$2[aby]\$/.exec(unpadded(stored))?.[0]
}

/** Gives undefined for a hash of any other scheme. */
export function readHash(stored: unknown): ReadableHash | undefined {
  if (typeof stored !== 'string') return undefined
  const text = unpadded(stored).replace(LABEL, '')

  const [, costAndDigest, cost] = BCRYPT.exec(text) ?? []
  if (costAndDigest) return { text: `$2y${costAndDigest}`, algorithm: 'bcrypt', cost: Number(cost) }

  // Hashes from before the version field are of version 16.
  const [, algorithm, version = '16', parameters = '', salt, digest] = ARGON2.exec(text) ?? []
  if (!algorithm) return undefined
  const order = (parameter: string): number => ['m', 't', 'p'].indexOf(parameter.split('=')[0] ?? '') >>> 0
  const inOrder = parameters.split(',').sort((a, b) => order(a) - order(b))
  return { text: `$${algorithm}$v=${version}$${inOrder.join(',')}$${salt}$${digest}`, algorithm }
}
