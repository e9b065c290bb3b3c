// The proxy sees a request before the app does, and its headers outrank the app's.
import type { AdapterRequest } from '../../http/request.ts'
import { finish } from '../cookie-jar/guard.ts'
import type { Jar, JarPipeline } from '../cookie-jar/pipeline.ts'
import { pageHeaderOf } from './request.ts'

/** A Server Action passes the proxy too. Without JavaScript it is a multipart form. */
export function asProxied(request: AdapterRequest, headers: Headers): AdapterRequest {
  const carriesNoToken = headers.has('next-action') || /^multipart\/form-data/.test(headers.get('content-type') ?? '')
  return { ...request, header: pageHeaderOf(headers), carriesNoToken }
}

/** Without `basePath`, as a route handler sees it. */
export const pathInApp = (request: Request & { nextUrl?: { pathname: string } }): string | undefined =>
  request.nextUrl?.pathname

/** `given` is the answer of the app's handler, if it gave one. */
export async function passOn(pipeline: JarPipeline, given: Response | undefined): Promise<Response> {
  const response: Response & { cookies?: { set: Jar } } = given ?? (await import('next/server.js')).NextResponse.next()
  const goesOn = response.headers.has('x-middleware-next') || response.headers.has('x-middleware-rewrite')
  if (goesOn) {
    // Cookies that are set in this way are seen by the page that follows.
    for (const { isOptional, ...cookie } of pipeline.context.outgoingCookies) {
      if (!isOptional) response.cookies?.set(cookie)
    }
    // A prerendered page would say `s-maxage`. A mere `private` would replace the `no-store` of a dynamic one.
    if (pipeline.context.isPersonal && !response.headers.has('cache-control')) {
      response.headers.set('cache-control', 'private, no-store')
    }
  }
  return finish(pipeline, response)
}
