import type { Context, MiddlewareHandler, Next } from 'hono'
import { baseRoutePath } from 'hono/route'
import type { AuthFor, OwnerType, Sanctum, SanctumTypes } from '../../api.ts'
import { RequestPipeline } from '../../http/pipeline.ts'
import type { AdapterRequest, Answer, BodySource } from '../../http/request.ts'
import type { AuthOptions, RouteRequirements } from '../../http/requirements.ts'
import { instanceOf } from '../../instance.ts'
import { Refusal, SanctumError } from '../../values/refusal.ts'
import { type Actions, actions, type Checks, checks } from '../adapter.ts'
import { chunksOf, peerAddress, withHeaders } from '../fetch-http.ts'

type Guarded<Auth> = MiddlewareHandler<{ Variables: { auth: Auth } }>

export interface HonoGuard<T extends SanctumTypes>
  extends Actions<T, Context>,
    Checks<T, Guarded<AuthFor<T, OwnerType<T>>>> {
  /** CORS, cookies and the built-in routes. Put it before your routes. */
  middleware(): MiddlewareHandler
  /** Refuses the request, or sets `c.var.auth`. */
  auth<Type extends OwnerType<T> = T['userType']>(
    options?: AuthOptions<T['ability'], Type>,
  ): Guarded<AuthFor<T, NoInfer<Type>>>
}

class HonoView implements AdapterRequest {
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
export function sanctumHono<T extends SanctumTypes>(sanctum: Sanctum<T>): HonoGuard<T> {
  const instance = instanceOf(sanctum)
  const key = Symbol('sanctum')
  type Marked = Context & { [key]?: RequestPipeline }

  const open = (c: Context): RequestPipeline => new RequestPipeline(instance, new HonoView(c))

  /** The first of our middlewares that a request meets adds our headers on its way out. */
  async function outermost(c: Marked, next: Next, step: (c: Context, next: Next) => Promise<unknown>): Promise<void> {
    const pipeline = open(c)
    c[key] = pipeline
    await step(c, next)
    if (c.error instanceof SanctumError && c.res.status >= 400) answerWith(c, await pipeline.rescue(c.error))
    const headers = pipeline.headers(c.res.headers.get('cache-control'))
    const response = headers.length > 0 && withHeaders(c.res, headers)
    if (response && response !== c.res) replaceResponse(c, response)
  }

  function middleware(step: (c: Marked, next: Next, pipeline: RequestPipeline) => Promise<unknown>): MiddlewareHandler {
    const run = (c: Marked, next: Next): Promise<unknown> => step(c, next, c[key] as RequestPipeline)
    return (c: Marked, next) => (c[key] ? run(c, next) : outermost(c, next, run)) as Promise<void>
  }

  const enforce = (requirements: RouteRequirements): MiddlewareHandler =>
    middleware(async (c, next, pipeline) => {
      const auth = await pipeline.check(requirements)
      if (auth instanceof Refusal) answerWith(c, await pipeline.refuse(auth))
      else {
        c.set('auth', auth)
        await next()
      }
    })

  return {
    ...checks(instance, enforce),
    ...actions<T, Marked>(instance, (c, willLogIn) => {
      if (willLogIn && !c[key])
        throw new TypeError('sanctum-ts: login needs app.use(guard.middleware()) before the route')
      return c[key] ?? open(c)
    }),
    middleware: () =>
      middleware(
        (c, next, pipeline) => pipeline.serve(mountedPath(c))?.then((answer) => answerWith(c, answer)) ?? next(),
      ),
  }
}
