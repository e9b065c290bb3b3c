// Seals and opens values in the envelope of Laravel's Encrypter.
import {
  type CipherGCMTypes,
  createCipheriv,
  createDecipheriv,
  createHmac,
  type Decipher,
  randomBytes,
} from 'node:crypto'
import * as v from 'valibot'
import { sameSecret } from '../../values/secret.ts'

export const CIPHERS = ['aes-128-cbc', 'aes-256-cbc', 'aes-128-gcm', 'aes-256-gcm'] as const

export type Cipher = (typeof CIPHERS)[number]

/** Gives undefined for anything that none of the keys sealed. */
export type Decrypt = (sealed: string) => Buffer | undefined

export type Encrypt = (plain: Buffer) => string

const envelope = v.strictObject({ iv: v.string(), value: v.string(), mac: v.string(), tag: v.optional(v.string(), '') })

type Envelope = v.InferOutput<typeof envelope>

export function keyBytes(key: string): Buffer {
  return key.startsWith('base64:') ? Buffer.from(key.slice('base64:'.length), 'base64') : Buffer.from(key)
}

export function keyLength(cipher: Cipher): number {
  return cipher.startsWith('aes-128') ? 16 : 32
}

export function hmac(algorithm: 'sha1' | 'sha256', key: Buffer | string, text: string): string {
  return createHmac(algorithm, key).update(text).digest('hex')
}

/** Node skips what is not base64, which would give one cookie many spellings. */
function fromBase64(text: string): Buffer {
  const bytes = Buffer.from(text, 'base64')
  if (bytes.toString('base64') !== text) throw new SyntaxError('Not base64')
  return bytes
}

/** The MAC comes first: CBC would otherwise decrypt whatever it is given, and its padding errors are an oracle. */
function cbcDecipher(cipher: Cipher, key: Buffer, { iv, value, mac, tag }: Envelope): Decipher | undefined {
  if (!sameSecret(hmac('sha256', key, iv + value), mac)) return undefined
  return tag === '' ? createDecipheriv(cipher, key, fromBase64(iv)) : undefined
}

/** Unless told the length, Node accepts a tag as short as four bytes, which can be guessed. */
function gcmDecipher(cipher: Cipher, key: Buffer, { iv, mac, tag }: Envelope): Decipher | undefined {
  const nonce = fromBase64(iv)
  if (mac !== '' || nonce.length !== 12) return undefined
  return createDecipheriv(cipher as CipherGCMTypes, key, nonce, { authTagLength: 16 }).setAuthTag(fromBase64(tag))
}

export function decrypter(cipher: Cipher, keys: readonly Buffer[]): Decrypt {
  const decipherFor = cipher.endsWith('gcm') ? gcmDecipher : cbcDecipher

  function open(sealed: string, key: Buffer): Buffer | undefined {
    try {
      const parts = v.parse(envelope, JSON.parse(fromBase64(sealed).toString()))
      const decipher = decipherFor(cipher, key, parts)
      return decipher && Buffer.concat([decipher.update(fromBase64(parts.value)), decipher.final()])
    } catch {
      return undefined
    }
  }

  return (sealed) => {
    for (const key of keys) {
      const plain = open(sealed, key)
      if (plain) return plain
    }
    return undefined
  }
}

function sealCbc(cipher: Cipher, key: Buffer, plain: Buffer): Envelope {
  const nonce = randomBytes(16)
  const encryption = createCipheriv(cipher, key, nonce)
  const iv = nonce.toString('base64')
  const value = Buffer.concat([encryption.update(plain), encryption.final()]).toString('base64')
  return { iv, value, mac: hmac('sha256', key, iv + value), tag: '' }
}

function sealGcm(cipher: Cipher, key: Buffer, plain: Buffer): Envelope {
  const nonce = randomBytes(12)
  const encryption = createCipheriv(cipher as CipherGCMTypes, key, nonce)
  const value = Buffer.concat([encryption.update(plain), encryption.final()]).toString('base64')
  return { iv: nonce.toString('base64'), value, mac: '', tag: encryption.getAuthTag().toString('base64') }
}

export function encrypter(cipher: Cipher, key: Buffer): Encrypt {
  const seal = cipher.endsWith('gcm') ? sealGcm : sealCbc
  return (plain) => Buffer.from(JSON.stringify(seal(cipher, key, plain))).toString('base64')
}
