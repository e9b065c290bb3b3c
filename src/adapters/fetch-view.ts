// A Fetch Request as we see it, and our answers as Responses.
import type { RequestPipeline } from '../http/pipeline.ts'
import type { AdapterRequest, Answer } from '../http/request.ts'
import { SanctumError } from '../values/refusal.ts'
import { afterFormToken } from './adapter.ts'
import { chunksOf, peekAt, withHeaders } from './fetch-http.ts'

export const headerOf = (headers: Pick<Headers, 'get'>) => (name: string) =>
  name[0] === ':' ? undefined : (headers.get(name) ?? undefined)

export function viewOf(request: Request, raw: unknown, address: () => string | undefined): AdapterRequest {
  return {
    raw,
    method: request.method,
    path: /^\w+:\/\/[^/]*([^?#]*)/.exec(request.url)?.[1] ?? '',
    header: headerOf(request.headers),
    url: () => request.url,
    address,
    secure: () => request.url.startsWith('https:'),
    body: () => ({ chunks: chunksOf(request.body) }),
    peekBody: () => peekAt(request),
  }
}

export const toResponse = ({ status, headers, body }: Answer): Response => new Response(body, { status, headers })

export const notFound = (): Response => Response.json({ message: 'Not Found' }, { status: 404 })

/** Answers a preflight or a built-in route, or else runs the app's code. A SanctumError becomes its refusal. */
export async function serveOr<Result>(
  pipeline: RequestPipeline,
  handle: () => Result | Promise<Result>,
  path?: string,
): Promise<Result | Response> {
  try {
    return await (pipeline.serve(path)?.then(toResponse) ?? afterFormToken(pipeline, handle))
  } catch (error) {
    // Anything else is the host's: Next.js and SvelteKit redirect by throwing.
    if (!(error instanceof SanctumError)) throw error
    return toResponse(await pipeline.rescue(error))
  }
}

/** The response with our headers. */
export const withOurHeaders = (pipeline: RequestPipeline, response: Response): Response =>
  withHeaders(
    response,
    pipeline.headers((name) => response.headers.get(name)),
  )
