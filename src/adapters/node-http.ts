// Translation to and from node:http, for the Node, Express, Fastify and NestJS adapters.
import type { IncomingMessage, OutgoingHttpHeader, ServerResponse } from 'node:http'
import { RequestPipeline } from '../http/pipeline.ts'
import { type AdapterRequest, type Answer, type BodySource, type Header, json, merged } from '../http/request.ts'
import type { Instance } from '../instance.ts'
import { peek } from './node-body.ts'

/** What Express and Fastify add to a request. Their `ip` and `protocol` follow the app's own trust of proxies. */
export interface FrameworkRequest {
  ip?: string
  protocol?: string
  originalUrl?: string
  body?: unknown
}

export const SERVER_ERROR: Answer = json({ message: 'Server Error' }, 500)

export function pathOf(url = ''): string {
  const end = url.indexOf('?')
  return end < 0 ? url : url.slice(0, end)
}

const isNamed = (given: unknown, name: string): boolean =>
  typeof given === 'string' && given.length === name.length && given.toLowerCase() === name

/** Node keeps the first of two Authorization headers, where a proxy in front may have checked the second. */
function everyAuthorization({ rawHeaders = [] }: IncomingMessage): string | undefined {
  let all: string | undefined
  let count = 0
  for (let at = 0; at < rawHeaders.length; at += 2) {
    if (!isNamed(rawHeaders[at], 'authorization')) continue
    all = count++ === 0 ? rawHeaders[at + 1] : `${all}, ${rawHeaders[at + 1]}`
  }
  return count > 1 ? all : undefined
}

export class NodeRequest implements AdapterRequest {
  readonly method: string
  readonly path: string
  readonly raw: FrameworkRequest
  readonly #message: IncomingMessage
  readonly #response: ServerResponse | undefined

  constructor(message: IncomingMessage, response?: ServerResponse, framework = message as FrameworkRequest) {
    this.method = message.method ?? ''
    this.path = pathOf(framework.originalUrl ?? message.url)
    this.raw = framework
    this.#message = message
    this.#response = response
  }

  header(name: string): string | undefined {
    const value = this.#message.headers[name]
    if (name === 'authorization' && value) return everyAuthorization(this.#message) ?? (value as string)
    return typeof value === 'string' ? value : Array.isArray(value) ? value.join(', ') : undefined
  }

  url(): string {
    return this.#message.url ?? ''
  }

  address(): string | undefined {
    return this.raw.ip ?? this.#message.socket?.remoteAddress
  }

  secure(): boolean {
    // Nitro's stand-in for a socket has `encrypted: false`.
    return this.raw.protocol ? this.raw.protocol === 'https' : Object(this.#message.socket).encrypted === true
  }

  isHttp2(): boolean {
    return this.#message.httpVersionMajor === 2
  }

  body(): BodySource {
    const message = this.#message
    if (message.readableEnded) return { parsed: this.raw.body }
    // Destroying the request would close the socket before our answer is out.
    return { chunks: message.iterator({ destroyOnReturn: false }) }
  }

  peekBody(): BodySource {
    const message = this.#message
    if (message.readableEnded || this.header('content-length') === '0') return { parsed: this.raw.body }
    // Node discards an unread body only if no one has touched it. Left there, it would block the connection.
    this.#response?.once('finish', () => message.readableFlowing === null && message.resume())
    return { chunks: peek(message) }
  }
}

function addHeaders(response: ServerResponse, headers: Header[]): void {
  for (const header of headers) {
    const [name, value] = header
    const existing = response.getHeader(name)
    if (existing === undefined) response.setHeader(name, name === 'set-cookie' ? [value] : value)
    else if (name === 'set-cookie') response.setHeader(name, [existing, value].flat().map(String))
    else response.setHeader(name, merged(header, [existing].flat().join(', ')))
  }
}

/** `writeHead` takes its headers as an object, as a list of pairs, or as one flat list. */
function headerIn(given: unknown, wanted: string): unknown {
  if (Array.isArray(given)) {
    const flat: unknown[] = Array.isArray(given[0]) ? given.flat() : given
    const values = flat.filter((_, at) => at % 2 === 1 && isNamed(flat[at - 1], wanted))
    return values.length > 0 ? values : undefined
  }
  const named = given as Record<string, unknown> | undefined
  for (const name in named) if (isNamed(name, wanted)) return named[name]
  return undefined
}

/** What `writeHead` was given outranks `setHeader`, so it is set first and ours are merged into it. */
export function adoptHeaders(response: ServerResponse, given: unknown): void {
  if (!Array.isArray(given)) {
    for (const [name, value] of Object.entries(given ?? {})) response.setHeader(name, value as OutgoingHttpHeader)
    return
  }
  const flat: string[] = Array.isArray(given[0]) ? given.flat() : given
  for (let at = 0; at < flat.length; at += 2) response.removeHeader(flat[at] as string)
  for (let at = 0; at < flat.length; at += 2) response.appendHeader(flat[at] as string, flat[at + 1] as string)
}

/** Every answer passes `writeHead`: an error page, a stream, and one whose code replaced Vary or Set-Cookie. */
function addHeadersAtWrite(response: ServerResponse, pipeline: RequestPipeline): void {
  const writeHead = response.writeHead as (status: number, ...rest: unknown[]) => ServerResponse
  response.writeHead = withOurs
  function withOurs(status: number, ...rest: unknown[]): ServerResponse {
    response.writeHead = writeHead
    const hasMessage = typeof rest[0] === 'string'
    const given = rest[1] ?? (hasMessage ? undefined : rest[0])
    const ours = pipeline.headers((name) => (headerIn(given, name) ?? response.getHeader(name))?.toString())
    if (ours.length === 0) return writeHead.call(response, status, ...rest)
    if (given) adoptHeaders(response, given)
    addHeaders(response, ours)
    return hasMessage ? writeHead.call(response, status, rest[0]) : writeHead.call(response, status)
  }
}

export const isHalfSent = (response: ServerResponse): boolean => response.headersSent && !response.writableEnded

/** The app may have answered while we waited for the store, as its timeout does. Then its answer stands. */
export function send(response: ServerResponse, { status, headers, body }: Answer): void {
  if (response.headersSent) {
    response.end()
    return
  }
  response.statusCode = status
  addHeaders(response, headers)
  response.end(body ?? undefined)
}

/** Gives each request's pipeline, opened on first use. A WebSocket upgrade has no response. */
export function pipelines(
  instance: Instance,
): (message: IncomingMessage, response?: ServerResponse, framework?: FrameworkRequest) => RequestPipeline {
  const key = Symbol('sanctum')
  return (message: IncomingMessage & { [key]?: RequestPipeline }, response, framework) => {
    if (message[key]) return message[key]
    const pipeline = new RequestPipeline(instance, new NodeRequest(message, response, framework))
    if (!response) return pipeline
    addHeadersAtWrite(response, pipeline)
    message[key] = pipeline
    return pipeline
  }
}
