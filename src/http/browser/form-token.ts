// Finds the `_token` field of an HTML form. It is all that we ever read of an app's body.
import { decodeCookie } from '../../values/cookie-header.ts'
import type { RequestContext } from '../context.ts'

/** Anyone can send a form, and what we read of it is held in memory until the app reads it too. */
const MAX_READ = 1024 * 1024

/**
 * The sender chooses the size of the chunks, and each that is held costs some hundred bytes beside its own. A Request
 * keeps them as they came. A MiB in the smallest packets of a real network is half as many.
 */
const MAX_CHUNKS = 4096

/** The search ended at its limit of bytes, before the body did. */
export const TOO_FAR = Symbol('too far')

/** Longer than a field with its token, so that one which spans two chunks is found. */
const OVERLAP = 1024

const IN_URLENCODED = /&_token=([^&]{1,512})&/
const IN_MULTIPART = /; name="_token"\r\n(?:[^\r\n]{1,128}\r\n){0,3}\r\n([^\r\n]{1,512})\r\n/

const formType = (context: RequestContext): string | undefined =>
  /^\s*(application\/x-www-form-urlencoded|multipart\/form-data)\s*(;|$)/i.exec(
    context.header('content-type') ?? '',
  )?.[1]

export const isForm = (context: RequestContext): boolean => formType(context) !== undefined

type Found = string | undefined | typeof TOO_FAR

async function search(
  chunks: AsyncIterable<Uint8Array> | Iterable<Uint8Array>,
  field: RegExp,
  maxRead: number,
): Promise<Found> {
  let text = '&'
  let size = 0
  let count = 0
  for await (const chunk of chunks) {
    text = text.slice(-OVERLAP) + Buffer.from(chunk).toString('latin1')
    size += chunk.length
    const token = field.exec(text)?.[1]
    if (token) return token
    if (size > maxRead) return TOO_FAR
    if (++count > MAX_CHUNKS) return undefined
  }
  return field.exec(`${text}&`)?.[1]
}

export async function formTokenOf(context: RequestContext): Promise<string | undefined> {
  const found = await findFormToken(context, MAX_READ)
  return found === TOO_FAR ? undefined : found
}

export async function findFormToken(context: RequestContext, maxRead: number): Promise<Found> {
  const type = formType(context)
  if (type && typeof context.readFields?._token === 'string') return context.readFields._token || undefined
  let source = type && (await context.adapted.peekBody?.())
  if (!source) return undefined

  if ('parsed' in source) {
    const { parsed } = source
    if (typeof parsed === 'string' || parsed instanceof Uint8Array) source = { chunks: [Buffer.from(parsed)] }
    else {
      const token =
        parsed instanceof FormData || parsed instanceof URLSearchParams ? parsed.get('_token') : Object(parsed)._token
      // @fastify/multipart gives each field as an object.
      const text = token?.type === 'field' ? token.value : token
      return typeof text === 'string' && text !== '' ? text : undefined
    }
  }
  const field = /^multipart/i.test(type ?? '') ? IN_MULTIPART : IN_URLENCODED
  // A body that breaks off has no token.
  const token = await search(source.chunks, field, maxRead).catch(() => undefined)
  return typeof token === 'string' && field === IN_URLENCODED ? decodeCookie(token) : token
}
