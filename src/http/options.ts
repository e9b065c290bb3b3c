import * as v from 'valibot'
import type { SessionGuard } from '../contracts/session-guard.ts'
import { environment } from '../runtime/host.ts'
import { duration } from '../values/duration.ts'
import { callback, feature, flag, having, type Parsed, text } from '../values/option.ts'
import type { FieldErrors, Reason } from '../values/refusal.ts'
import type { SanctumRequest } from '../values/request.ts'
import { cookieOptions } from './browser/cookies.ts'
import { DEVELOPMENT_ORIGINS, originList } from './browser/origins.ts'
import { proxyOptions } from './client.ts'

/** A refusal as it would be sent, and its status. */
export interface RefusalBody {
  /** The HTTP status. */
  status: number
  /** A sentence for the user, in Laravel's words where it has some. */
  message: string
  /** Why, as a stable code. */
  reason: Reason
  /** Messages by input field, with a 422 or a 429. */
  errors?: FieldErrors
  /** With a 429 that a call gives you: seconds until it may be tried again. */
  retryAfter?: number
  /** With `debug` only. */
  hint?: string
}

export type RenderRefusal = (
  refusal: RefusalBody,
  request: SanctumRequest,
) => Response | undefined | Promise<Response | undefined>

export type GetToken = (request: SanctumRequest) => string | null | undefined

const headerName = v.pipe(text, v.regex(/^[\w-]+$/, 'must be a header name'))

export const httpOptions = {
  stateful: v.optional(originList, () => (environment('NODE_ENV') === 'production' ? [] : DEVELOPMENT_ORIGINS)),
  cors: feature(
    {
      tokenOrigins: v.optional(originList, []),
      exposeHeaders: v.optional(v.array(headerName), []),
      maxAge: v.optional(duration, '2h'),
    },
    true,
  ),
  cookie: cookieOptions,
  guards: v.optional(v.array(having<SessionGuard>(['find'], 'must be an object with find(request)')), []),
  getToken: v.optional(callback<GetToken>()),
  ...proxyOptions,
  debug: flag(false),
  loginPage: v.optional(v.pipe(text, v.regex(/^(\/|https?:\/\/)[!-~]*$/, 'must be a path or a URL'))),
  renderRefusal: v.optional(callback<RenderRefusal>()),
}

export type HttpSettings = Parsed<typeof httpOptions>
