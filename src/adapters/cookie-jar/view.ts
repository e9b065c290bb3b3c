import type { AdapterRequest } from '../../http/request.ts'
import { chunksOf, peekAt } from '../fetch-http.ts'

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
