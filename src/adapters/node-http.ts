// Translation to and from node:http, for the Node, Express, Fastify and NestJS adapters.
import type { IncomingMessage, OutgoingHttpHeader, ServerResponse } from 'node:http'
import { RequestPipeline } from '../http/pipeline.ts'
import { type AdapterRequest, type Answer, type BodySource, type Header, json, merged } from '../http/request.ts'
import type { Instance } from '../instance.ts'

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

/** Node keeps the first of two Authorization headers, where a proxy in front may have checked the second. */
function everyAuthorization({ rawHeaders = [] }: IncomingMessage): string | undefined {
  const values = rawHeaders.filter((_, at) => at % 2 === 1 && /^authorization$/i.test(rawHeaders[at - 1] as string))
  return values.length > 1 ? values.join(', ') : undefined
}

class NodeView implements AdapterRequest {
  readonly method: string
  readonly path: string
  readonly raw: FrameworkRequest
  readonly #message: IncomingMessage

  constructor(message: IncomingMessage, framework: FrameworkRequest) {
    this.method = message.method ?? ''
    this.path = pathOf(framework.originalUrl ?? message.url)
    this.raw = framework
    this.#message = message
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
    return this.raw.protocol ? this.raw.protocol === 'https' : 'encrypted' in Object(this.#message.socket)
  }

  body(): BodySource {
    const message = this.#message
    if (message.readableEnded) return { parsed: this.raw.body }
    // Destroying the request would close the socket before our answer is out.
    return { chunks: message.iterator({ destroyOnReturn: false }) }
  }
}

function addHeaders(response: ServerResponse, headers: Header[]): void {
  for (const header of headers) {
    const existing = [response.getHeader(header[0]) ?? []].flat().map(String)
    response.setHeader(
      header[0],
      header[0] === 'set-cookie' ? [...existing, header[1]] : merged(header, existing.join(', ')),
    )
  }
}

/** What `writeHead` was given outranks `setHeader`, so it is set first and ours are merged into it. */
function adoptHeaders(response: ServerResponse, given: unknown): void {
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
  response.writeHead = (status: number, ...rest: unknown[]) => {
    response.writeHead = writeHead
    if (pipeline.headers(undefined).length === 0) return writeHead.call(response, status, ...rest)
    const message = typeof rest[0] === 'string' ? [rest[0]] : []
    adoptHeaders(response, rest[1] ?? (message.length > 0 ? undefined : rest[0]))
    addHeaders(response, pipeline.headers(response.getHeader('cache-control')?.toString()))
    return writeHead.call(response, status, ...message)
  }
}

export function send(response: ServerResponse, { status, headers, body }: Answer): void {
  response.statusCode = status
  addHeaders(response, headers)
  response.end(body ?? undefined)
}

/** Gives each request's pipeline, opened on first use. A WebSocket upgrade has no response. */
export function pipelines(
  instance: Instance,
): (message: IncomingMessage, response?: ServerResponse, framework?: FrameworkRequest) => RequestPipeline {
  const key = Symbol('sanctum')
  return (
    message: IncomingMessage & { [key]?: RequestPipeline },
    response,
    framework = message as FrameworkRequest,
  ) => {
    if (message[key]) return message[key]
    const pipeline = new RequestPipeline(instance, new NodeView(message, framework))
    if (!response) return pipeline
    addHeadersAtWrite(response, pipeline)
    message[key] = pipeline
    return pipeline
  }
}
