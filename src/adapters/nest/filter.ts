// How a refusal leaves a Nest app: as our usual answer, or as a GraphQL error.
import {
  type ArgumentsHost,
  Catch,
  type ExceptionFilter,
  HttpException,
  Inject,
  IntrinsicException,
} from '@nestjs/common'
import { refusalBody } from '../../http/render.ts'
import type { Answer } from '../../http/request.ts'
import { asRefusal, type Refusal, SanctumError } from '../../values/refusal.ts'
import { respond } from '../fastify/hooks.ts'
import { SERVER_ERROR, send } from '../node-http.ts'
import { callOf, isGraphql } from './call.ts'
import { Wiring } from './wiring.ts'

/** The first three are the codes that Nest gives its own exceptions under Apollo. */
const GRAPHQL_CODES: Record<number, string> = {
  401: 'UNAUTHENTICATED',
  403: 'FORBIDDEN',
  422: 'BAD_USER_INPUT',
  429: 'TOO_MANY_REQUESTS',
  503: 'SERVICE_UNAVAILABLE',
}

/** An HttpException, so that a filter of the app's that gets to it first still sees the right status. */
export class Refused extends HttpException {
  readonly answer: Answer

  constructor(refusal: Refusal, answer: Answer) {
    super(refusalBody(refusal, false), refusal.status)
    this.answer = answer
  }
}

/** No HttpException, since Nest's Apollo driver calls a 419 or a 429 an internal error. Nest does not log this class. */
export class RefusedField extends IntrinsicException {
  /** GraphQL copies these to the error that the client gets. */
  readonly extensions: object

  constructor(refusal: Refusal, debug: boolean) {
    const { status, retryAfter } = refusal
    const { message, ...details } = refusalBody(refusal, debug)
    super(message)
    const code = GRAPHQL_CODES[status] ?? 'FORBIDDEN'
    this.extensions = { code, status, ...details, ...(retryAfter && { retryAfter }) }
  }
}

@Catch(Refused, SanctumError)
export class RefusalFilter implements ExceptionFilter {
  readonly #wiring: Wiring

  constructor(@Inject(Wiring) wiring: Wiring) {
    this.#wiring = wiring
  }

  async catch(error: Refused | SanctumError, host: ArgumentsHost): Promise<void> {
    const { instance, pipelineOf } = this.#wiring
    const call = callOf(host)
    if (!call) throw error
    const { request, response } = call
    // Nest does not wait for the filter of an HTTP route, so a rejection here would end the process.
    const failed = (fault: unknown): Answer => {
      instance.runtime.report(fault)
      return SERVER_ERROR
    }
    const answer =
      error instanceof Refused ? error.answer : await pipelineOf(request, response).rescue(error).catch(failed)

    if (isGraphql(host) && error instanceof SanctumError)
      throw new RefusedField(asRefusal(error), instance.settings.debug)
    if (!response) throw error
    if ('raw' in response) respond(response, answer)
    else send(response, answer)
  }
}
