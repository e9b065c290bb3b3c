import * as v from 'valibot'
import { environment } from '../runtime/runtime.ts'
import { duration } from '../values/duration.ts'
import { callback, feature, flag, having, type Parsed, text } from '../values/option.ts'
import type { FieldErrors, Reason } from '../values/refusal.ts'
import { cookieOptions } from './browser/cookies.ts'
import { DEVELOPMENT_ORIGINS, originList } from './browser/origins.ts'
import type { SanctumRequest } from './request.ts'
import type { SessionGuard } from './session-guard.ts'

/** A refusal as it would be sent, and its status. */
export interface RefusalBody {
  status: number
  message: string
  reason: Reason
  errors?: FieldErrors
  /** With `debug` only. */
  hint?: string
}

export type RenderRefusal = (
  refusal: RefusalBody,
  request: SanctumRequest,
) => Response | undefined | Promise<Response | undefined>

export type GetToken = (request: SanctumRequest) => string | null | undefined

const HOPS = 'must be the number of proxies in front of the app'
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
  trustProxy: v.optional(v.pipe(v.number(HOPS), v.integer(HOPS), v.minValue(0, HOPS)), 0),
  debug: flag(false),
  loginPage: v.optional(v.pipe(text, v.regex(/^(\/|https?:\/\/)[!-~]*$/, 'must be a path or a URL'))),
  renderRefusal: v.optional(callback<RenderRefusal>()),
}

export type HttpSettings = Parsed<typeof httpOptions>
