// Reads the body of a built-in route. The app's own bodies are never read.
import { isUtf8 } from 'node:buffer'
import { Refusal } from '../values/refusal.ts'
import type { RequestContext } from './context.ts'

const MAX_BODY = 64 * 1024

export type Input = Record<string, unknown>

export const TOO_LARGE = new Refusal('body_too_large', 'The body is larger than 64 KiB.')

export const unreadable = (hint: string, status = 400): Refusal => new Refusal('invalid_input', hint, { status })

export async function readInput(visit: RequestContext): Promise<Input | Refusal> {
  if (Number(visit.header('content-length')) > MAX_BODY) return TOO_LARGE
  const source = await visit.body()
  let body = 'parsed' in source ? source.parsed : await collect(source.chunks)
  if (body instanceof Refusal) return body
  if (body === undefined || body === null || body === '' || (body instanceof Uint8Array && body.length === 0)) return {}

  const contentType = visit.header('content-type') ?? ''
  const type = contentType.split(';', 1)[0]?.trim().toLowerCase() ?? ''
  const isJson = type === 'application/json' || type.endsWith('+json')
  if (!isJson && type !== 'application/x-www-form-urlencoded' && type !== 'multipart/form-data') {
    const isEmpty = typeof body === 'object' && Object.keys(body).length === 0
    return isEmpty
      ? {}
      : unreadable('Send the body as JSON, form-encoded or multipart, and name that in Content-Type.', 415)
  }

  if (typeof body === 'string' || body instanceof Uint8Array) {
    if (Buffer.byteLength(body) > MAX_BODY) return TOO_LARGE
    body = type.startsWith('multipart') ? await parseMultipart(body, contentType) : parseText(body, contentType, isJson)
  } else body = parsedFault(body) ?? body

  if (body instanceof Refusal) return body
  if (body instanceof FormData || body instanceof URLSearchParams) return fromFields(body)
  if (typeof body !== 'object' || body === null || Array.isArray(body))
    return unreadable('The body must be a JSON object.')
  return isJson ? { ...body } : fromFields(Object.entries(body))
}

/** For a body that the framework has parsed, under limits of its own. */
function parsedFault(body: unknown): Refusal | undefined {
  try {
    return JSON.stringify(body).length > MAX_BODY ? TOO_LARGE : undefined
  } catch {
    return unreadable('The body is nested too deeply.')
  }
}

async function collect(chunks: AsyncIterable<Uint8Array> | Iterable<Uint8Array>): Promise<Uint8Array | Refusal> {
  const parts: Uint8Array[] = []
  let size = 0
  try {
    for await (const chunk of chunks) {
      size += chunk.length
      if (size > MAX_BODY) return TOO_LARGE
      parts.push(typeof chunk === 'string' ? Buffer.from(chunk) : chunk)
    }
  } catch {
    return unreadable('The body broke off.')
  }
  return Buffer.concat(parts)
}

/** A byte-order mark outranks the declared charset. A byte that does not fit is refused, so no password is altered. */
function decode(bytes: Uint8Array, contentType: string): string | Refusal {
  const mark = Buffer.from(bytes.subarray(0, 3)).toString('hex')
  const marked =
    mark === 'efbbbf' ? 'utf-8' : mark.startsWith('fffe') ? 'utf-16le' : mark.startsWith('feff') && 'utf-16be'
  const charset = marked || (/;\s*charset="?([\w-]{1,32})/i.exec(contentType)?.[1] ?? 'utf-8')
  try {
    return new TextDecoder(charset, { fatal: true }).decode(bytes)
  } catch (error) {
    if (error instanceof RangeError) return unreadable(`The charset ${charset} is unknown. Send UTF-8.`, 415)
    return unreadable(`The body is not valid ${charset}. Send UTF-8, or name the charset in Content-Type.`)
  }
}

function parseText(body: string | Uint8Array, contentType: string, isJson: boolean): unknown {
  const text = typeof body === 'string' ? body.replace(/^\uFEFF/, '') : decode(body, contentType)
  if (text instanceof Refusal) return text
  if (!isJson) return parseForm(text, contentType)
  try {
    return JSON.parse(text)
  } catch {
    // The parser's own message quotes the body, and so perhaps a password.
    return unreadable('The body is not valid JSON.')
  }
}

/** Escapes are UTF-8 if they can be, whatever the charset: Java's clients declare Latin-1 and send UTF-8. */
function parseForm(text: string, contentType: string): URLSearchParams | Refusal {
  let fault: Refusal | undefined
  const inUtf8 = text.replace(/(?:%[0-9a-f]{2})+/gi, (escapes) => {
    const bytes = Buffer.from(escapes.replaceAll('%', ''), 'hex')
    if (isUtf8(bytes)) return escapes
    const decoded = decode(bytes, contentType)
    if (decoded instanceof Refusal) fault = decoded
    return encodeURIComponent(String(decoded))
  })
  return fault ?? new URLSearchParams(inUtf8)
}

function parseMultipart(body: string | Uint8Array, contentType: string): Promise<FormData | Refusal> {
  return new Response(body as BodyInit, { headers: { 'content-type': contentType } })
    .formData()
    .catch(() => unreadable('The body is not valid multipart data.'))
}

/** As PHP reads a form: `name[]` and `name[0]` make a list, and of a repeated plain name the last counts. */
function fromFields(fields: Iterable<[string, unknown]>): Input {
  const input: Input = Object.create(null)
  for (const [field, value] of fields) {
    const name = field.replace(/^\uFEFF/, '')
    const list = /^(\w+)\[\d*\]$/.exec(name)?.[1]
    if (list === undefined) input[name] = value
    else if (Array.isArray(input[list])) input[list].push(...[value].flat())
    else input[list] = [value].flat()
  }
  return input
}

/** One refusal for all the faults in an input. */
export function allFaults(...faults: (Refusal | undefined)[]): Refusal | undefined {
  const found = faults.filter((fault) => fault !== undefined)
  if (found.length === 0) return undefined
  const errors = Object.assign({}, ...found.map((fault) => fault.errors))
  return new Refusal('invalid_input', found.map((fault) => fault.hint).join(' '), { errors })
}

/** Trimmed, with blank as absent, as Laravel treats every field but the password. */
export function trimmed(value: unknown): unknown {
  return (typeof value === 'string' ? value.trim() || undefined : value) ?? undefined
}
