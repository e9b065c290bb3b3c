// Laravel's encrypted cookies. Inside its encryption, each starts with a MAC of its own name and a bar.
import { cookieValues, decodeCookie } from '../values/cookie-header.ts'
import { sameSecret } from '../values/secret.ts'
import { decrypter, encrypter, hmac, keyBytes } from './codec/encrypter.ts'
import type { Settings } from './options.ts'

export const CSRF_COOKIE = 'XSRF-TOKEN'

/** No browser keeps a longer cookie. */
const MAX_COOKIE_LENGTH = 4096

const PREFIX_LENGTH = 41

export interface EncryptedCookie {
  name: string
  /** What Laravel sealed for this name, from each cookie of the name in a Cookie header. */
  valuesIn(header: string | undefined): string[]
  /** Opens a value that a script copied from the cookie. As in Laravel, the name inside is not checked. */
  openCopy(sent: string): string | undefined
  seal(value: string): string
}

export function encryptedCookie(name: string, { cipher, key, previousKeys }: Settings): EncryptedCookie {
  const keys = [key, ...previousKeys].map(keyBytes)
  const decrypt = decrypter(cipher, keys)
  const encrypt = encrypter(cipher, keyBytes(key))
  const prefixes = keys.map((each) => `${hmac('sha1', each, `${name}v2`)}|`)

  function open(sent: string): { prefix: string; value: string } | undefined {
    const plain = sent.length <= MAX_COOKIE_LENGTH ? decrypt(decodeCookie(sent))?.toString() : undefined
    return plain ? { prefix: plain.slice(0, PREFIX_LENGTH), value: plain.slice(PREFIX_LENGTH) } : undefined
  }

  /** The prefix keeps any other value that the app encrypted from passing for this cookie's. */
  function ownValue(sent: string): string[] {
    const opened = open(sent)
    return opened && prefixes.some((prefix) => sameSecret(prefix, opened.prefix)) ? [opened.value] : []
  }

  return {
    name,
    valuesIn: (header) => [...new Set(cookieValues(header, name).flatMap(ownValue))],
    openCopy: (sent) => open(sent)?.value,
    seal: (value) => encrypt(Buffer.from(prefixes[0] + value)),
  }
}
