// What the guards for Next.js, SvelteKit and h3 have in common.

import type { SanctumTypes } from '../../api.ts'
import type { Auth } from '../../http/auth.ts'
import { requirementsOf } from '../../http/requirements.ts'
import type { Instance } from '../../instance.ts'
import { Refusal } from '../../values/refusal.ts'
import { type Actions, actions } from '../adapter.ts'
import { optionsAndHandler } from '../arguments.ts'
import { withHeaders } from '../fetch-http.ts'
import { toResponse } from '../fetch-view.ts'
import type { JarPipeline } from './pipeline.ts'

type Action<Context> = (context: Context, ...rest: unknown[]) => Promise<unknown>

/** The usual actions. Each leaves its cookies in the jar, so that a redirect which is thrown after it keeps them. */
export function jarActions<T extends SanctumTypes, Context>(
  instance: Instance,
  pipelineOf: (context: Context) => JarPipeline | Promise<JarPipeline>,
  afterEach?: (context: Context) => void,
): Actions<T, Context> {
  const plain = Object.entries(actions<T, JarPipeline>(instance, (pipeline) => pipeline))

  function adapt(name: string, action: Action<JarPipeline>): Action<Context> {
    const takesWeb = name === 'authenticate' || name === 'check'
    return async (context, ...rest) => {
      const pipeline = await pipelineOf(context)
      if (takesWeb && pipeline.isWeb) rest[0] = { web: true, ...Object(rest[0]) }
      try {
        return await action(pipeline, ...rest)
      } finally {
        pipeline.fillJar()
        afterEach?.(context)
      }
    }
  }
  const adapted: unknown = Object.fromEntries(plain.map(([name, action]) => [name, adapt(name, action)]))
  return adapted as Actions<T, Context>
}

/** The response with our headers, less the cookies that the host has already put on it from its jar. */
export function finish(pipeline: JarPipeline, response: Response): Response {
  const present = response.headers.getSetCookie()
  const isPresent = (line: string): boolean => present.some((each) => each.startsWith(line.replace(/=.*/, '=')))
  const headers = pipeline.headers((name) => response.headers.get(name))
  return withHeaders(
    response,
    headers.filter(([name, value]) => name !== 'set-cookie' || !isPresent(value)),
  )
}

/** The app's code for one route, with the host's own arguments. */
export type Step<Context, Result> = (
  pipeline: JarPipeline,
  context: Context,
  rest: unknown[],
) => Result | Promise<Result>

/** `args` are those of `auth(handler)` or `auth(options, handler)`. */
export function guarded<Context, Result>(instance: Instance, args: unknown[]): Step<Context, Result | Response> {
  const [options, handler] = optionsAndHandler<(context: Context, auth: Auth, ...rest: unknown[]) => Result>(args)
  const requirements = requirementsOf(instance, options)

  return async (pipeline, context, rest) => {
    const result = await pipeline.check(requirements)
    return result instanceof Refusal ? toResponse(await pipeline.refuse(result)) : handler(context, result, ...rest)
  }
}
