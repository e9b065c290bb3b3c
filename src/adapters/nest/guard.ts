import { type CanActivate, type ExecutionContext, Inject, Injectable, SetMetadata } from '@nestjs/common'
import type { Auth } from '../../http/auth.ts'
import type { Answer } from '../../http/request.ts'
import type { Refusal } from '../../values/refusal.ts'
import { admitOrRefuse } from '../adapter.ts'
import { callOf, isGraphql } from './call.ts'
import { Refused, RefusedField } from './filter.ts'
import { IS_OUR_GUARD } from './metadata.ts'
import { Wiring } from './wiring.ts'

/** Where the guard leaves the auth object of one call, beside `request.auth`, which all resolvers of a request share. */
export const ADMITTED = Symbol('sanctum-ts auth')

/**
 * Refuses the request, or sets `request.auth`. `@Authenticated()` and the other decorators apply it for you. As a
 * global guard, it covers every route and resolver that is not `@Public()`.
 *
 * @example
 * providers: [{ provide: APP_GUARD, useClass: SanctumGuard }]
 */
@Injectable()
@SetMetadata(IS_OUR_GUARD, true)
export class SanctumGuard implements CanActivate {
  readonly #wiring: Wiring

  constructor(@Inject(Wiring) wiring: never) {
    this.#wiring = wiring
  }

  /** Nest calls it. A refusal is thrown, so that it keeps its status and its reason. */
  async canActivate(context: ExecutionContext): Promise<boolean> {
    const { instance, passed, pipelineOf } = this.#wiring
    const all = this.#wiring.requirementsOf(context.getClass(), context.getHandler())
    if (all.length === 0) return true
    const call = callOf(context)
    if (!call) return false
    if (passed.get(call.key) === all) return true

    const admit = (auth: Auth): void => {
      call.request.auth = auth
      if (call.key !== call.request) Reflect.set(call.key, ADMITTED, auth)
    }
    const refuse = (answer: Answer, refusal: Refusal): never => {
      throw isGraphql(context) ? new RefusedField(refusal, instance.settings.debug) : new Refused(refusal, answer)
    }
    const pipeline = pipelineOf(call.request, call.response)
    for (const requirements of all) await admitOrRefuse(pipeline, requirements, admit, refuse)
    passed.set(call.key, all)
    return true
  }
}
