// What the built-in routes have in common.

import type { Auth } from '../http/auth.ts'
import type { RequestContext } from '../http/context.ts'
import type { RouteRequirements } from '../http/requirements.ts'
import type { Handler, Outcome, RouteRequest } from '../http/router.ts'
import type { Who } from '../runtime/events.ts'
import { invalidField, Refusal } from '../values/refusal.ts'
import { type Input, readInput } from './body.ts'

const MAX_PAGE = 1000

/** Whom the events of a route name. */
export const whoOf = (auth: Auth): Who =>
  (auth.credential.type === 'session' && auth.credential.session) || {
    ownerType: auth.ownerType,
    ownerId: auth.ownerId,
  }

export function guarded(
  requirements: RouteRequirements,
  handle: (auth: Auth, request: RouteRequest, id: string) => Outcome | Promise<Outcome>,
): Handler {
  return async (request, id) => {
    const auth = await request.check(requirements)
    return auth instanceof Refusal ? auth : handle(auth, request, id)
  }
}

/** The client decides when its body ends, so the credential is checked after that. */
export function guardedInput(
  requirements: RouteRequirements,
  handle: (auth: Auth, input: Input, request: RouteRequest, id: string) => Promise<Outcome>,
): Handler {
  return async (request, id) => {
    const input = await readInput(request.context)
    request.context.readFields = input instanceof Refusal ? {} : input
    const auth = await request.check(requirements)
    if (auth instanceof Refusal) return auth
    return input instanceof Refusal ? input : handle(auth, input, request, id)
  }
}

export function withInput(handle: (input: Input, context: RequestContext) => Promise<Outcome>): Handler {
  return async ({ context }) => {
    const input = await readInput(context)
    return input instanceof Refusal ? input : handle(input, context)
  }
}

/**
 * A listing, whole or with `?limit=` in pages. A full page links to the next: https://www.rfc-editor.org/rfc/rfc8288.
 * `positionOf` gives what `list` gets back as `after`.
 */
export async function listing<Item>(
  context: RequestContext,
  list: (page: { limit: number; after: string | undefined } | undefined) => Promise<Item[]>,
  positionOf: (item: Item) => string,
): Promise<Item[] | Refusal> {
  const [asked, after] = [context.query('limit'), context.query('after')]
  if (asked === undefined) return list(undefined)
  const limit = /^[1-9]\d*$/.test(asked) ? Number(asked) : Infinity
  if (limit > MAX_PAGE) return invalidField('limit', `The limit must be a number from 1 to ${MAX_PAGE}.`)
  if (after !== undefined && !/^[\w-]{1,128}$/.test(after))
    return invalidField('after', 'Follow the Link header for the next page.')

  const items = await list({ limit, after })
  const last = items[limit - 1]
  if (last) context.setHeader('link', `<?limit=${limit}&after=${positionOf(last)}>; rel="next"`)
  return items
}

/** As Eloquent writes a date. */
export function laravelTime(time: Date | number | null): string | null {
  return time === null || !Number.isFinite(+time) ? null : new Date(time).toISOString().replace('Z', '000Z')
}
