// bcrypt and argon2 as PHP reads and writes them. The libraries load on first use, and hash off the main thread.
import { invalidField, type Refusal } from '../values/refusal.ts'

const MAX_PASSWORD_BYTES = 1024
const BCRYPT = /^\$2[aby]\$(0[4-9]|[12]\d|3[01])\$[./A-Za-z0-9]{53}$/

interface Bcrypt {
  hash(password: string, cost: number): Promise<string>
  compare(password: string, hash: string): Promise<boolean>
}

/** The name is no literal, so that bundlers leave native code where it is. */
function loadNative<Module>(name: string): Promise<Module> {
  return import(/* webpackIgnore: true */ /* turbopackIgnore: true */ /* @vite-ignore */ name)
}

let bcrypt: Bcrypt | undefined

async function loadBcrypt(): Promise<Bcrypt> {
  bcrypt ??= await loadNative<Bcrypt>('@node-rs/bcrypt').catch(() => import('bcryptjs'))
  return bcrypt
}

export function passwordFault(password: unknown): Refusal | undefined {
  if (typeof password !== 'string' || password === '')
    return invalidField('password', 'The password field is required.')
  if (Buffer.byteLength(password) <= MAX_PASSWORD_BYTES) return undefined
  return invalidField('password', `The password must not be longer than ${MAX_PASSWORD_BYTES} bytes.`)
}

export function bcryptCostOf(hash: string): number | undefined {
  const cost = BCRYPT.exec(hash)?.[1]
  return cost === undefined ? undefined : Number(cost)
}

/** Laravel refuses every bcrypt prefix but `$2y$`. The algorithm behind `$2b$` is the same. */
export async function hashPassword(password: string, cost: number): Promise<string> {
  return `$2y$${(await (await loadBcrypt()).hash(password, cost)).slice(4)}`
}

export function isPasswordHash(hash: unknown): hash is string {
  return typeof hash === 'string' && (BCRYPT.test(hash) || /^\$argon2(id|i|d)\$v=\d+\$m=/.test(hash))
}

export async function verifyPassword(password: string, hash: string): Promise<boolean> {
  if (hash.startsWith('$argon2')) {
    const argon2 = await loadNative<typeof import('@node-rs/argon2')>('@node-rs/argon2').catch((cause) => {
      throw new Error('sanctum-ts: argon2 hashes need @node-rs/argon2, which cannot load on this runtime', { cause })
    })
    return argon2.verify(hash, password).catch(() => false)
  }
  // PHP's bcrypt stops reading at a NUL.
  return (await loadBcrypt()).compare(password.split('\0', 1)[0] ?? '', hash)
}
