// Translation to and from the Fetch API's Request and Response, for the Hono and Fetch adapters.
import { type BodySource, type Header, isList, merged } from '../http/request.ts'
import { onWorkers } from '../runtime/host.ts'

/** Stops reading without cancelling, which on Node would close the socket before our answer is out. */
export async function* chunksOf(body: Request['body']): AsyncGenerator<Uint8Array> {
  const reader = body?.getReader()
  for (let part = await reader?.read(); part && !part.done; part = await reader?.read()) yield part.value
}

/** Some versions of Node cancel a request's body when its clone is collected, so a clone lives as long as its source. */
const clones = new WeakMap<Request, Request[]>()

async function* chunksOfClone(request: Request): AsyncGenerator<Uint8Array> {
  const clone = request.clone()
  clones.set(request, [...(clones.get(request) ?? []), clone])
  yield* chunksOfCopy(clone.body)
}

/** For our branch of a stream whose other branch is the app's. */
export async function* chunksOfCopy(copy: Request['body']): AsyncGenerator<Uint8Array> {
  const reader = copy?.getReader()
  try {
    for (let part = await reader?.read(); part && !part.done; part = await reader?.read()) yield part.value
  } finally {
    // Or the copy would keep all that the app reads. This settles only when the app is done, so no one waits for it.
    reader?.cancel().catch(() => {})
  }
}

/** The body, for a look that leaves it readable. */
export function peekAt(request: Request): BodySource {
  return { chunks: request.bodyUsed || request.body?.locked ? [] : chunksOfClone(request) }
}

function addHeaders(response: Response, headers: Header[]): Response {
  const target = response.headers
  for (const header of headers) {
    if (header[0] === 'set-cookie') target.append(header[0], header[1])
    else target.set(header[0], isList(header[0]) ? merged(header, target.get(header[0])) : header[1])
  }
  return response
}

/**
 * An app may return one Response to many clients, if it has no body. Asking for the body is slow on some hosts, so a
 * success with a content type is taken to have one. A cookie is never left to that guess.
 */
function needsCopy(response: Response, headers: Header[]): boolean {
  if (headers.some(([name]) => name === 'set-cookie')) return true
  if (headers.every(([name]) => name === 'vary')) return false
  return (response.status !== 200 || !response.headers.has('content-type')) && response.body === null
}

/** The response with our headers: the same object where that is safe, since a copy is slow. */
export function withHeaders(response: Response, headers: Header[]): Response {
  // The answer to a WebSocket upgrade cannot be copied.
  if (headers.length === 0 || response.status === 101) return response
  try {
    if (!needsCopy(response, headers)) return addHeaders(response, headers)
  } catch {
    // The headers of a redirect, and of what `fetch` gave, cannot be changed.
  }
  return addHeaders(new Response(response.body, response), headers)
}

/** What runtimes pass beside a request. */
interface Host {
  /** @hono/node-server */
  incoming?: { httpVersionMajor?: number; socket?: { remoteAddress?: string } }
  /** Bun */
  requestIP?(request: Request): { address: string } | null
  server?: Host
  /** Deno */
  remoteAddr?: { hostname?: string }
  /** SvelteKit */
  getClientAddress?(): string
  /** Astro */
  clientAddress?: string
  /** Lambda: `http` from a function URL or an HTTP API, and `identity` from a REST API. */
  requestContext?: { http?: { sourceIp?: string }; identity?: { sourceIp?: string } }
  /** Lambda@Edge */
  event?: { Records?: { cf?: { request?: { clientIp?: string } } }[] }
  /** Netlify gives its context to a handler, and Hono passes it on as `context`. */
  ip?: string
  context?: { ip?: string }
}

export const isHttp2 = (beside: unknown): boolean => (beside as Host | undefined)?.incoming?.httpVersionMajor === 2

/** Astro may take its address from the start of X-Forwarded-For, which any client can write. */
function unlessClaimed(address: string | undefined, request: Request): string | undefined {
  return address && request.headers.get('x-forwarded-for')?.split(',')[0]?.trim() === address ? undefined : address
}

/** The peer's address, from whatever the runtime passes beside the request. */
export function peerAddress(request: Request, beside: unknown): string | undefined {
  if (onWorkers()) return request.headers.get('cf-connecting-ip') ?? undefined
  const host: Host = Object(beside)
  try {
    return (
      host.incoming?.socket?.remoteAddress ??
      host.remoteAddr?.hostname ??
      host.getClientAddress?.() ??
      (host.server ?? host).requestIP?.(request)?.address ??
      unlessClaimed(host.clientAddress, request) ??
      host.requestContext?.http?.sourceIp ??
      host.requestContext?.identity?.sourceIp ??
      host.event?.Records?.[0]?.cf?.request?.clientIp ??
      [host.context?.ip, host.ip].find((ip) => typeof ip === 'string')
    )
  } catch {
    // SvelteKit and Astro throw where they know no address.
    return undefined
  }
}
