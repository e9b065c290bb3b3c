// A request that the app makes to itself while it answers another: SvelteKit's `event.fetch`, and Nuxt's `useFetch`.
import type { RequestContext } from '../../http/context.ts'
import type { AdapterRequest } from '../../http/request.ts'

/** SvelteKit writes the app's own `Origin` on a sub-request, whoever sent the request that led to it. */
const SOURCE = /^(origin|referer|sec-fetch-site)$/

const CSRF_HEADER = /^x-[xc]srf-token$/

/** It has its own credentials. Where it comes from is what the outer request says, so it is trusted no further. */
export function asSubRequest(request: AdapterRequest, outer: RequestContext): AdapterRequest {
  return {
    ...request,
    header(name) {
      if (SOURCE.test(name)) return outer.header(name)
      // Nuxt passes the page's `navigate` on, and a guest's fetch would then be sent to the login page.
      if (name === 'sec-fetch-mode') return 'cors'
      return request.header(name) ?? (CSRF_HEADER.test(name) ? outer.header(name) : undefined)
    },
    address: () => outer.address ?? undefined,
    secure: () => outer.secure,
  }
}
