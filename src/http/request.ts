/** A body still to be read, or what a framework's parser made of it. */
export type BodySource = { chunks: AsyncIterable<Uint8Array> | Iterable<Uint8Array> } | { parsed: unknown }

/** All that an adapter tells us of a request. It is lazy, since most requests need little of it. */
export interface AdapterRequest {
  readonly method: string
  readonly path: string
  readonly raw: unknown
  /** `name` is in lower case. */
  header(name: string): string | undefined
  /** Absolute, or from the path on. */
  url(): string
  /** The peer's address, or the client's if the framework was told to trust a proxy. */
  address(): string | undefined
  secure(): boolean
  /** For a built-in route, which may use the body up. */
  body(): BodySource | Promise<BodySource>
  /** For a form's `_token`. However much of it is read, the app must still be able to read the whole body. It never throws, and gives nothing of a body that is used up. */
  peekBody?(): BodySource | Promise<BodySource>
  /** Whether the framework's own client wrote the request, and left no place for a CSRF token, as for a Server Action. */
  readonly carriesNoToken?: boolean
  /** HTTP/2 has no `Connection` header. */
  isHttp2?(): boolean
}

export type Header = [name: string, value: string]

/** A whole answer of ours. Names are in lower case. */
export interface Answer {
  status: number
  headers: Header[]
  body: string | Uint8Array<ArrayBuffer> | null
}

export const NO_STORE: Header = ['cache-control', 'no-store']

export function noContent(): Answer {
  return { status: 204, headers: [NO_STORE], body: null }
}

export function content(type: string, body: string, status = 200): Answer {
  return { status, headers: [['content-type', type], NO_STORE], body }
}

export function json(value: unknown, status = 200): Answer {
  return content('application/json', JSON.stringify(value), status)
}

/** Whether our value joins the app's, and does not replace it. */
export const isList = (name: string): boolean => name === 'vary' || name === 'access-control-expose-headers'

/** How one of our headers joins the app's: the value to set, given the value that is there. Not for Set-Cookie. */
export function merged([name, value]: Header, existing: string | null | undefined): string {
  if (!existing || !isList(name)) return value
  const listed = existing
    .toLowerCase()
    .split(',')
    .map((item) => item.trim())
  return listed.includes(value.toLowerCase()) || existing === '*' ? existing : `${existing}, ${value}`
}
