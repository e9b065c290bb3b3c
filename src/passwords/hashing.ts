// bcrypt and argon2 as PHP reads and writes them. The libraries load on first use, and hash off the main thread.
import { invalidField, type Refusal } from '../values/refusal.ts'
import { bcryptStartOf, type ReadableHash } from './hash-format.ts'
import type { PasswordSettings } from './options.ts'

const MAX_PASSWORD_BYTES = 1024

/** The numbers of the `Algorithm` enum in @node-rs/argon2. */
const ARGON2_ALGORITHMS = { argon2i: 1, argon2id: 2 }

interface Bcrypt {
  hash(password: string, cost: number): Promise<string>
  compare(password: string, hash: string): Promise<boolean>
}
type Argon2 = typeof import('@node-rs/argon2')

type NativeLoaders = Record<'@node-rs/argon2' | '@node-rs/bcrypt', () => Promise<unknown>>

let frameworkLoaders: NativeLoaders | undefined

/** Some frameworks ship only the packages whose import they can see. Their entries write it in the form that they know. */
export function loadHashersWith(loaders: NativeLoaders): void {
  frameworkLoaders = loaders
}

/** The name is no literal, so that bundlers leave native code where it is. */
function loadNative<Module>(name: keyof NativeLoaders): Promise<Module> {
  const byName = import(/* webpackIgnore: true */ /* turbopackIgnore: true */ /* @vite-ignore */ name)
  return byName.catch((error) => frameworkLoaders?.[name]() ?? Promise.reject(error))
}

let bcrypt: Bcrypt | undefined

async function loadBcrypt(): Promise<Bcrypt> {
  bcrypt ??= await loadNative<Bcrypt>('@node-rs/bcrypt').catch(() => import('bcryptjs'))
  return bcrypt
}

function loadArgon2(): Promise<Argon2> {
  return loadNative<Argon2>('@node-rs/argon2').catch((cause) => {
    throw new Error('sanctum-ts: argon2 hashes need @node-rs/argon2, which cannot load on this runtime', { cause })
  })
}

export function checkPassword(password: unknown): Refusal | undefined {
  if (typeof password !== 'string' || password === '')
    return invalidField('password', 'The password field is required.')
  if (Buffer.byteLength(password) <= MAX_PASSWORD_BYTES) return undefined
  return invalidField('password', `The password must not be longer than ${MAX_PASSWORD_BYTES} bytes.`)
}

/**
 * bcrypt's prefixes name one algorithm, but Laravel takes `$2y$` alone, and npm's `bcrypt` all but that one. So a hash
 * that `replaces` another is spelled as that one was, for the code that wrote it.
 */
export async function hashPassword(password: string, settings: PasswordSettings, replaces = ''): Promise<string> {
  const { algorithm, cost, bcryptPrefix, argon2 } = settings
  if (algorithm === 'bcrypt') {
    const hash = await (await loadBcrypt()).hash(password, cost)
    return (bcryptStartOf(replaces) ?? bcryptPrefix) + hash.slice('$2b$'.length)
  }
  const options = { memoryCost: argon2.memory, timeCost: argon2.time, parallelism: argon2.threads }
  return (await loadArgon2()).hash(password, { ...options, algorithm: ARGON2_ALGORITHMS[algorithm] })
}

export async function matchesHash(password: string, { text, algorithm }: ReadableHash): Promise<boolean> {
  if (algorithm !== 'bcrypt') return (await loadArgon2()).verify(text, password).catch(() => false)
  // PHP's bcrypt stops reading at a NUL.
  return (await loadBcrypt()).compare(password.split('\0', 1)[0] ?? '', text)
}

/** A hash that no password matches, and that takes as long to check as a new one. */
export function decoyHash({ algorithm, cost, argon2 }: PasswordSettings): ReadableHash {
  if (algorithm === 'bcrypt') return { algorithm, text: `$2y$${String(cost).padStart(2, '0')}$${'.'.repeat(53)}` }
  const parameters = `m=${argon2.memory},t=${argon2.time},p=${argon2.threads}`
  return { algorithm, text: `$${algorithm}$v=19$${parameters}$${'A'.repeat(22)}$${'A'.repeat(43)}` }
}

/** Under bcrypt, argon2 hashes stay: the Laravel app that wrote them would refuse any other. */
export function isOutdated(hash: ReadableHash, { algorithm, cost }: PasswordSettings): boolean {
  return algorithm === 'bcrypt' ? (hash.cost ?? Infinity) < cost : hash.algorithm !== algorithm
}
