import * as crypto from 'node:crypto'

const ALPHANUMERICS = 'ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789'

export function randomAlphanumerics(length: number): string {
  return Array.from({ length }, () => ALPHANUMERICS[crypto.randomInt(ALPHANUMERICS.length)]).join('')
}

/** 43 characters that fit in a cookie. */
export function random256Bits(): string {
  return crypto.randomBytes(32).toString('base64url')
}

/** SHA-256 in hex. The one-shot `hash` is twice as fast, where the runtime has it. */
export function sha256(text: string): string {
  return crypto.hash ? crypto.hash('sha256', text) : crypto.createHash('sha256').update(text).digest('hex')
}

/** Compares in constant time. Only the length can leak, and it is public for everything compared here. */
export function sameSecret(a: string, b: string): boolean {
  const left = Buffer.from(a)
  const right = Buffer.from(b)
  return left.length === right.length && crypto.timingSafeEqual(left, right)
}

/** Keeps the named properties readable, but out of `console.log`. */
export function unloggable<T extends object>(holder: T, ...secrets: (keyof T)[]): T {
  const hidden = Object.fromEntries(secrets.map((name) => [name, '[hidden]']))
  return Object.defineProperty(holder, Symbol.for('nodejs.util.inspect.custom'), {
    value: () => ({ ...holder, ...hidden }),
  })
}
