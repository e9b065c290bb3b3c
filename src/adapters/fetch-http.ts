// Translation to and from the Fetch API's Request and Response, for the Hono and Fetch adapters.
import { type Header, merged } from '../http/request.ts'
import { onWorkers } from '../runtime/host.ts'

/** Stops reading without cancelling, which on Node would close the socket before our answer is out. */
export async function* chunksOf(body: Request['body']): AsyncGenerator<Uint8Array> {
  const reader = body?.getReader()
  for (let part = await reader?.read(); part && !part.done; part = await reader?.read()) yield part.value
}

/** The response with our headers: the same object where that is safe, since a copy is slow. */
export function withHeaders(response: Response, headers: Header[]): Response {
  // The answer to a WebSocket upgrade cannot be copied.
  if (headers.length === 0 || response.status === 101) return response
  function addTo(target: Response): Response {
    for (const header of headers) {
      if (header[0] === 'set-cookie') target.headers.append(...header)
      else target.headers.set(header[0], merged(header, target.headers.get(header[0])))
    }
    return target
  }
  try {
    // An app may return one Response to many clients, so cookies go on a copy.
    return addTo(headers.some(([name]) => name === 'set-cookie') ? new Response(response.body, response) : response)
  } catch {
    return addTo(new Response(response.body, response))
  }
}

interface Host {
  /** @hono/node-server */
  incoming?: { socket?: { remoteAddress?: string; encrypted?: boolean } }
  /** Bun */
  requestIP?(request: Request): { address: string } | null
  server?: Host
  /** Deno */
  remoteAddr?: { hostname?: string }
  /** SvelteKit */
  getClientAddress?(): string
}

/** The peer's address, from whatever the runtime passes beside the request. */
export function peerAddress(request: Request, beside: unknown): string | undefined {
  if (onWorkers()) return request.headers.get('cf-connecting-ip') ?? undefined
  const host: Host = Object(beside)
  return (
    host.incoming?.socket?.remoteAddress ??
    host.remoteAddr?.hostname ??
    host.getClientAddress?.() ??
    (host.server ?? host).requestIP?.(request)?.address
  )
}
