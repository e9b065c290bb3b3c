// Reads the body of a built-in route.
import { isUtf8 } from 'node:buffer'
import { mayNeedFormToken } from '../http/browser/csrf.ts'
import { findFormToken, TOO_FAR } from '../http/browser/form-token.ts'
import type { RequestContext } from '../http/context.ts'
import type { Handler } from '../http/router.ts'
import { Refusal } from '../values/refusal.ts'

const MAX_BODY = 64 * 1024

export type Input = Record<string, unknown>

export const TOO_LARGE = new Refusal('body_too_large', 'The body is larger than 64 KiB.')

export const unreadable = (hint: string, status = 400): Refusal => new Refusal('invalid_input', hint, { status })

type Format = 'json' | 'urlencoded' | 'multipart'
type Unparsed = string | Uint8Array

function formatOf(contentType: string): Format | undefined {
  const type = contentType.split(';', 1)[0]?.trim().toLowerCase() ?? ''
  if (type === 'application/json' || type.endsWith('+json')) return 'json'
  if (type === 'application/x-www-form-urlencoded') return 'urlencoded'
  return type === 'multipart/form-data' ? 'multipart' : undefined
}

const isUnparsed = (body: unknown): body is Unparsed => typeof body === 'string' || body instanceof Uint8Array

const isAbsent = (body: unknown): boolean =>
  body === undefined || body === null || (isUnparsed(body) && body.length === 0)

const isDeclaredTooLarge = (context: RequestContext): boolean => Number(context.header('content-length')) > MAX_BODY

/** Notes a form's `_token` before the CSRF check asks for it. That would search as far as it does in an app's form. */
export function withinBodyLimit(handler: Handler): Handler {
  const afterSearch: Handler = async (request, id) => {
    const { context } = request
    const found = isDeclaredTooLarge(context) ? TOO_FAR : await findFormToken(context, MAX_BODY)
    if (found === TOO_FAR) return TOO_LARGE
    context.readFields = { _token: found ?? '' }
    return handler(request, id)
  }
  return (request, id) => (mayNeedFormToken(request.context) ? afterSearch : handler)(request, id)
}

/** The fields of the body, whether it is still to be read or the framework's parser has read it. */
export async function readInput(context: RequestContext): Promise<Input | Refusal> {
  if (isDeclaredTooLarge(context)) return TOO_LARGE
  const source = await context.adapted.body()
  const body = 'parsed' in source ? source.parsed : await collect(source.chunks)
  if (body instanceof Refusal) return body
  if (isAbsent(body)) return {}

  const contentType = context.header('content-type') ?? ''
  const format = formatOf(contentType)
  if (!format) {
    // Express 4 puts an empty object in the place of a body that did not come.
    if (typeof body === 'object' && Object.keys(body ?? {}).length === 0) return {}
    return unreadable('Send the body as JSON, form-encoded or multipart, and name that in Content-Type.', 415)
  }

  const parsed = isUnparsed(body) ? await parse(body, format, contentType) : (checkParsedSize(body) ?? body)
  return parsed instanceof Refusal ? parsed : toInput(parsed, format)
}

function parse(body: Unparsed, format: Format, contentType: string): unknown {
  if (Buffer.byteLength(body) > MAX_BODY) return TOO_LARGE
  return format === 'multipart' ? parseMultipart(body, contentType) : parseText(body, contentType, format === 'json')
}

function toInput(parsed: unknown, format: Format): Input | Refusal {
  if (parsed instanceof FormData || parsed instanceof URLSearchParams) return fromFields(parsed)
  if (typeof parsed !== 'object' || parsed === null || Array.isArray(parsed))
    return unreadable('The body must be a JSON object.')
  return format === 'json' ? { ...parsed } : fromFields(Object.entries(parsed))
}

/** For a body that the framework has parsed, under limits of its own. */
function checkParsedSize(body: unknown): Refusal | undefined {
  try {
    return JSON.stringify(body).length > MAX_BODY ? TOO_LARGE : undefined
  } catch {
    return unreadable('The body is nested too deeply.')
  }
}

/** Copies each chunk and lets it go: the sender may make them so small that each costs far more than it holds. */
async function collect(chunks: AsyncIterable<Uint8Array> | Iterable<Uint8Array>): Promise<Uint8Array | Refusal> {
  let bytes = Buffer.alloc(0)
  let size = 0
  try {
    for await (const chunk of chunks) {
      const part = typeof chunk === 'string' ? Buffer.from(chunk) : chunk
      const end = size + part.length
      if (end > MAX_BODY) return TOO_LARGE
      if (end > bytes.length) bytes = Buffer.concat([bytes], Math.min(2 * end, MAX_BODY))
      bytes.set(part, size)
      size = end
    }
  } catch {
    return unreadable('The body broke off.')
  }
  return bytes.subarray(0, size)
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
  let refusal: Refusal | undefined
  const inUtf8 = text.replace(/(?:%[0-9a-f]{2})+/gi, (escapes) => {
    const bytes = Buffer.from(escapes.replaceAll('%', ''), 'hex')
    if (isUtf8(bytes)) return escapes
    const decoded = decode(bytes, contentType)
    if (decoded instanceof Refusal) refusal = decoded
    return encodeURIComponent(String(decoded))
  })
  return refusal ?? new URLSearchParams(inUtf8)
}

function parseMultipart(body: string | Uint8Array, contentType: string): Promise<FormData | Refusal> {
  return new Response(body as BodyInit, { headers: { 'content-type': contentType } })
    .formData()
    .catch(() => unreadable('The body is not valid multipart data.'))
}

/** As PHP reads a form: `name[]` and `name[0]` make a list, and of a repeated plain name the last counts. */
export function fromFields(fields: Iterable<[string, unknown]>): Input {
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

/** Trimmed, with blank as absent, as Laravel treats every field but the password. */
export function trimmed(value: unknown): unknown {
  return (typeof value === 'string' ? value.trim() || undefined : value) ?? undefined
}
