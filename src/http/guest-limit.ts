// `guard.throttle`: a limit for routes that anyone may call, such as a form that sends mail.
import * as v from 'valibot'
import { networkOf } from '../values/address.ts'
import { type Duration, positiveDuration } from '../values/duration.ts'
import { count, group, parseOptions, text } from '../values/option.ts'
import type { Refusal } from '../values/refusal.ts'
import { seemsProxy } from './client.ts'
import type { RequestContext } from './context.ts'
import type { Instance } from './instance.ts'
import { countRequest } from './rate-limit.ts'

/** How often a guest may do something. */
export interface ThrottleOptions {
  /** What is limited, such as `forgot-password`. Calls share a count if they have the same name, limit and window. */
  name?: string
  /** How many calls in each window. */
  limit: number
  /** It starts with the first call. */
  window: Duration
  /** What to count by, such as an e-mail address. Its case and outer spaces do not matter. Default: the client's address. */
  key?: string | number | bigint
}

const options = group({
  name: v.optional(text),
  limit: count,
  window: positiveDuration,
  key: v.optional(v.union([v.string(), v.number(), v.bigint()], 'must be text or a number')),
})

const ONE_COUNT =
  "guard.throttle does not see the client's own address, so all clients share one count. Set trustProxy or clientAddress."

export function checkGuestLimit(
  { data, runtime }: Instance,
  context: RequestContext,
  given: unknown,
): Promise<Refusal | undefined> {
  const { key, ...rule } = parseOptions(options, given, 'throttle')
  const { address } = context
  if (key === undefined && (address === null || seemsProxy(context, address))) runtime.reportOnce(ONE_COUNT)
  const by = key === undefined ? ['address', address && networkOf(address)] : ['key', String(key).trim().toLowerCase()]
  return countRequest(data.throttle, context, ['guest', rule.name, rule.limit, rule.window, ...by], rule, String(by[0]))
}
