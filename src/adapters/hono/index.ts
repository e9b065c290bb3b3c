import type { Context, MiddlewareHandler, Next } from 'hono'
import { baseRoutePath } from 'hono/route'
import type { AuthFor, OwnerType, Sanctum, SanctumTypes } from '../../api.ts'
import type { Auth } from '../../http/auth.ts'
import { RequestPipeline } from '../../http/pipeline.ts'
import type { AdapterRequest, Answer, BodySource } from '../../http/request.ts'
import type { RouteRequirements } from '../../http/requirements.ts'
import { SanctumError } from '../../values/refusal.ts'
import { type Actions, type AuthOptionsFor, actions, admitOrRefuse, type Checks, checks } from '../adapter.ts'
import { instanceFor, makesMiddleware } from '../arguments.ts'
import { chunksOf, isHttp2, peekAt, peerAddress, withHeaders } from '../fetch-http.ts'
import { withOurHeaders } from '../fetch-view.ts'
import { answered, letHonoAnswerErrors } from './errors.ts'

type Guarded<Auth> = MiddlewareHandler<{ Variables: { auth: Auth } }>

export interface HonoGuard<T extends SanctumTypes>
  extends Actions<T, Context>,
    Checks<T, Guarded<AuthFor<T, OwnerType<T>>>> {
  /** CORS, cookies and the built-in routes. Put it before your routes. */
  middleware(): MiddlewareHandler
  /** Refuses the request, or sets `c.var.auth`. */
  auth<Type extends OwnerType<T> = T['userType']>(options?: AuthOptionsFor<T, Type>): Guarded<AuthFor<T, NoInfer<Type>>>
}

class HonoRequest implements AdapterRequest {
  readonly raw: Context
  readonly method: string
  readonly path: string

  constructor(c: Context) {
    this.raw = c
    this.method = c.req.method
    this.path = c.req.path
  }

  header(name: string): string | undefined {
    return name[0] === ':' ? undefined : (this.raw.req.raw.headers.get(name) ?? undefined)
  }

  url(): string {
    return this.raw.req.url
  }

  address(): string | undefined {
    return peerAddress(this.raw.req.raw, this.raw.env)
  }

  secure(): boolean {
    return this.url().startsWith('https:')
  }

  async body(): Promise<BodySource> {
    const { req } = this.raw
    if (!req.raw.bodyUsed) return { chunks: chunksOf(req.raw.body) }
    return { parsed: await (req.bodyCache.formData ?? req.arrayBuffer().then((bytes) => new Uint8Array(bytes))) }
  }

  peekBody(): BodySource | Promise<BodySource> {
    const { raw } = this.raw.req
    // A body that was read past Hono's cache is gone.
    return raw.bodyUsed ? this.body().catch(() => ({ chunks: [] })) : peekAt(raw)
  }

  isHttp2(): boolean {
    return isHttp2(this.raw.env)
  }
}

/** The path from where the sub-app is mounted. */
function mountedPath(c: Context): string {
  const base = baseRoutePath(c)
  if (base.length <= 1) return c.req.path
  const segments = c.req.path.split('/').slice(base.replace(/\/$/, '').split('/').length)
  return `/${segments.join('/')}`
}

/** Assigning alone would copy the old response's headers over the new one's. */
function replaceResponse(c: Context, response: Response): void {
  c.res = undefined
  c.res = response
}

/** Our answer, with the headers that other middleware has set, but for those that describe another body. */
function answerWith(c: Context, { status, headers, body }: Answer): void {
  const kept = [...c.res.headers].filter(([name]) => !/^(content-(?!security)|location$|etag$)/.test(name))
  replaceResponse(c, withHeaders(new Response(body, { status, headers: kept }), headers))
}

/**
 * @example
 * const guard = sanctumHono(sanctum)
 * app.use(guard.middleware())
 * app.get('/api/user', guard.auth(), (c) => c.json(c.var.auth.user))
 */
export function sanctumHono<T extends SanctumTypes>(sanctum: Sanctum<T>, ...extra: never[]): HonoGuard<T> {
  const instance = instanceFor('sanctumHono', sanctum, extra)
  const key = Symbol('sanctum')
  type Marked = Context & { [key]?: RequestPipeline }

  const open = (c: Context): RequestPipeline => new RequestPipeline(instance, new HonoRequest(c))

  letHonoAnswerErrors()

  type Step = (c: Context, next: Next, pipeline: RequestPipeline) => Promise<void>

  /** The first of our middlewares that a request meets adds our headers on its way out. */
  async function outermost(c: Marked, next: Next, step: Step): Promise<void> {
    const pipeline = open(c)
    c[key] = pipeline
    await step(c, next, pipeline)
    if (c.error instanceof SanctumError && c.res.status >= 400) {
      answered.add(c.error)
      answerWith(c, await pipeline.rescue(c.error))
    }
    const response = withOurHeaders(pipeline, c.res)
    if (response !== c.res) replaceResponse(c, response)
  }

  const middleware =
    (step: Step): MiddlewareHandler =>
    (c: Marked, next) =>
      c[key] ? step(c, next, c[key]) : outermost(c, next, step)

  const enforce = (requirements: RouteRequirements): MiddlewareHandler =>
    middleware((c, next, pipeline) => {
      const admit = (auth: Auth): Promise<void> => {
        c.set('auth', auth)
        return next()
      }
      return admitOrRefuse(pipeline, requirements, admit, (answer) => answerWith(c, answer))
    })

  const serve: Step = (c, next, pipeline) =>
    pipeline.serve(mountedPath(c))?.then((answer) => answerWith(c, answer)) ?? next()

  return {
    ...checks(instance, enforce),
    ...actions<T, Marked>(instance, (c, setsCookies) => {
      if (setsCookies && !c[key])
        throw new TypeError('sanctum-ts: login and csrfToken need app.use(guard.middleware()) before the route')
      return c[key] ?? open(c)
    }),
    middleware: makesMiddleware('middleware', 0, () => middleware(serve)),
  }
}
