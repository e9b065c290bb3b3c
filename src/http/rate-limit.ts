import type { Hit, Limit, Throttle } from '../data/throttle.ts'
import { SECOND } from '../values/duration.ts'
import { badOption } from '../values/option.ts'
import { Refusal } from '../values/refusal.ts'
import { type Auth, credentialId } from './auth.ts'
import type { RequestContext } from './context.ts'
import type { RateLimit } from './requirements.ts'
import { recalledCredentials } from './sessions/system.ts'

type Rule = Limit & { name?: string | undefined }

async function limitFor(auth: Auth, { limit }: RateLimit): Promise<number> {
  const given = typeof limit === 'function' ? await limit(auth) : limit
  if (given === Infinity || (Number.isSafeInteger(given) && Number(given) >= 0)) return Number(given)
  throw badOption('auth option "rateLimit.limit"', 'must give a whole number from 0, or Infinity')
}

/** Laravel's two headers, and those of draft-ietf-httpapi-ratelimit-headers-12. */
function tell(context: RequestContext, rule: Rule, hit: Hit): void {
  const { limit } = rule
  const remaining = Math.max(0, hit.remaining)
  const told = (name: string): string | undefined => context.outgoingHeaders.find(([other]) => other === name)?.[1]
  const append = (name: string, item: string): void =>
    context.setHeader(name, [told(name) ?? [], item].flat().join(', '))

  // A route may have several limits. Laravel's headers can tell of one, which is the nearest.
  if (remaining <= Number(told('x-ratelimit-remaining') ?? Infinity)) {
    context.setHeader('x-ratelimit-limit', String(limit))
    context.setHeader('x-ratelimit-remaining', String(remaining))
  }
  const seconds = Math.ceil(rule.window / SECOND)
  const name = `"${encodeURIComponent(Buffer.from(rule.name ?? `${limit}-in-${seconds}s`).toString())}"`
  append('ratelimit-policy', `${name};q=${limit};w=${seconds}`)
  // Drafts 8 to 11 call the same two numbers `r` and `t`. A client skips the parameters that it does not know.
  append('ratelimit', `${name};r=${remaining};t=${hit.resetsIn};a=${remaining};w=${hit.resetsIn}`)
}

/** Counts one request, tells the client where it stands, and refuses it if it is one too many. */
export async function countRequest(
  throttle: Throttle,
  context: RequestContext,
  key: unknown[],
  rule: Rule,
  counted: string,
): Promise<Refusal | undefined> {
  const hit = await throttle.hitInBatch(key, rule)
  tell(context, rule, hit)
  if (hit.remaining >= 0) return undefined
  const hint = `This ${counted} is over its limit of ${rule.limit} requests. Wait ${hit.resetsIn} s.`
  return new Refusal('throttled', hint, { retryAfter: hit.resetsIn })
}

async function callerKeyOf(auth: Auth, { per }: RateLimit): Promise<unknown[]> {
  const { ownerType, ownerId, credential } = auth
  if (per === 'owner') return [ownerType, ownerId]
  if (per === 'credential' && recalledCredentials.has(credential)) return [ownerType, ownerId, 'remember']
  if (per === 'credential') return [ownerType, ownerId, credential.type, credentialId(credential)]
  const key = await per(auth)
  // As text, all callers without a key would share one count.
  if ((typeof key === 'string' && key !== '') || typeof key === 'bigint' || Number.isSafeInteger(key))
    return [String(key)]
  throw badOption('auth option "rateLimit.per"', 'must give a string or an integer')
}

export async function checkRateLimit(
  throttle: Throttle,
  context: RequestContext,
  auth: Auth,
  rule: RateLimit,
): Promise<Refusal | undefined> {
  const limit = await limitFor(auth, rule)
  if (limit === Infinity) return undefined
  // What a function gives is no part of the key, or each change of it would start a new count.
  const policy = [rule.name, typeof rule.limit === 'function' ? 'function' : limit, rule.window]
  const key = ['rate', ...policy, ...(await callerKeyOf(auth, rule))]
  return countRequest(throttle, context, key, { ...rule, limit }, typeof rule.per === 'string' ? rule.per : 'group')
}
