import type { Auth } from '../http/auth.ts'
import { type Input, readInput } from '../http/body.ts'
import type { RequestPipeline } from '../http/pipeline.ts'
import type { Answer } from '../http/request.ts'
import type { RouteRequirements } from '../http/requirements.ts'
import { Refusal } from '../values/refusal.ts'

export type Outcome = Answer | Refusal

/** `id` is the last segment of a path that ends in `/:id`. */
export type Handler = (exchange: RequestPipeline, id: string) => Promise<Outcome>

export type Route = [method: 'GET' | 'POST' | 'DELETE', path: string, handler: Handler]

export function guarded(
  policy: RouteRequirements,
  handle: (auth: Auth, id: string) => Outcome | Promise<Outcome>,
): Handler {
  return async (exchange, id) => {
    const auth = await exchange.check(policy)
    return auth instanceof Refusal ? auth : handle(auth, id)
  }
}

/** The client decides when its body ends, so the credential is checked after that. */
export function guardedInput(
  policy: RouteRequirements,
  handle: (auth: Auth, input: Input, exchange: RequestPipeline) => Promise<Outcome>,
): Handler {
  return async (exchange) => {
    const input = await readInput(exchange.visit)
    const auth = await exchange.check(policy)
    if (auth instanceof Refusal) return auth
    return input instanceof Refusal ? input : handle(auth, input, exchange)
  }
}

export async function withInput(
  { visit }: RequestPipeline,
  handle: (input: Input) => Promise<Outcome>,
): Promise<Outcome> {
  const input = await readInput(visit)
  return input instanceof Refusal ? input : handle(input)
}

/** As Eloquent writes a date. */
export function laravelTime(time: Date | number | null): string | null {
  return time === null || !Number.isFinite(+time) ? null : new Date(time).toISOString().replace('Z', '000Z')
}
