// Writes what Laravel would, for the cases that were not recorded. cookies.test.ts holds it to the recordings.
import { createCipheriv, createDecipheriv, createHmac, randomBytes } from 'node:crypto'
import { vectors } from '../support/fixtures.ts'

export const KEY = vectors.app_key
export const COOKIE = 'laravel_session'
export const LOGIN = 'login_web_59ba36addc2b2f9401580f014c7f58ea4e30989d'

export const vector = (id) => vectors.sessions.find((session) => session.id === id)
export const wire = (session, name = COOKIE) => session.cookies.find((cookie) => cookie.name === name).wire

const bytesOf = (key) => (key.startsWith('base64:') ? Buffer.from(key.slice(7), 'base64') : Buffer.from(key))
export const hmac = (algorithm, key, text) => createHmac(algorithm, key).update(text).digest('hex')

export const unpack = (cookie) => JSON.parse(atob(decodeURIComponent(cookie)))
export const pack = (envelope) => encodeURIComponent(btoa(JSON.stringify(envelope)))

export function seal(plain, { key = KEY, cipher = 'aes-256-cbc', iv = undefined } = {}) {
  const isGcm = /gcm/i.test(cipher)
  const nonce = iv ?? randomBytes(isGcm ? 12 : 16).toString('base64')
  const encryption = createCipheriv(cipher, bytesOf(key), Buffer.from(nonce, 'base64'))
  const value = Buffer.concat([encryption.update(plain), encryption.final()]).toString('base64')
  const mac = isGcm ? '' : hmac('sha256', bytesOf(key), nonce + value)
  return pack({ iv: nonce, value, mac, tag: isGcm ? encryption.getAuthTag().toString('base64') : '' })
}

export function open(cookie, { key = KEY, cipher = 'aes-256-cbc' } = {}) {
  const { iv, value, mac, tag } = unpack(cookie)
  const decryption = createDecipheriv(cipher, bytesOf(key), Buffer.from(iv, 'base64'))
  if (tag) decryption.setAuthTag(Buffer.from(tag, 'base64'))
  if (mac !== (tag ? '' : hmac('sha256', bytesOf(key), iv + value))) throw new Error('The MAC is invalid')
  return Buffer.concat([decryption.update(value, 'base64'), decryption.final()])
}

export function sealCookie(value, { name = COOKIE, key = KEY, ...rest } = {}) {
  return seal(`${hmac('sha1', bytesOf(key), `${name}v2`)}|${value}`, { key, ...rest })
}

/** Text that `serialize` puts out as it is. */
export class Raw {
  constructor(text) {
    this.bytes = Buffer.from(text)
  }
}

/** PHP's serialize(). A Buffer is a binary string, and a Map or an object is an array. */
export function serialize(value) {
  const join = (...parts) => Buffer.concat(parts.map((part) => Buffer.from(part)))
  if (value instanceof Raw) return value.bytes
  if (value === null) return join('N;')
  if (typeof value === 'boolean') return join(`b:${Number(value)};`)
  if (typeof value === 'bigint' || Number.isSafeInteger(value)) return join(`i:${value};`)
  if (typeof value === 'number') return join(`d:${value};`)
  if (typeof value === 'string' || Buffer.isBuffer(value)) return join(`s:${Buffer.byteLength(value)}:"`, value, '";')
  const entries = Array.isArray(value) || value instanceof Map ? [...value.entries()] : Object.entries(value)
  return join(`a:${entries.length}:{`, ...entries.flatMap((entry) => entry.map(serialize)), '}')
}
