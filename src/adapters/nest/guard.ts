// The guard, its decorators, and the filter that sends its refusals.
import type { IncomingMessage, ServerResponse } from 'node:http'
import {
  type ArgumentsHost,
  applyDecorators,
  type CanActivate,
  Catch,
  createParamDecorator,
  type ExceptionFilter,
  type ExecutionContext,
  HttpException,
  Inject,
  Injectable,
  UseFilters,
  UseGuards,
} from '@nestjs/common'
import type { FastifyReply } from 'fastify'
import type { OwnerType } from '../../api.ts'
import type { RequestPipeline } from '../../http/pipeline.ts'
import { refusalBody } from '../../http/render.ts'
import {
  type AuthOptions,
  type RateLimitOptions,
  type RouteRequirements,
  requirementsOf,
} from '../../http/requirements.ts'
import type { Instance } from '../../instance.ts'
import type { RegisteredTypes } from '../../register.ts'
import { Refusal, SanctumError } from '../../values/refusal.ts'
import { respond } from '../fastify/hooks.ts'
import { pipelines, SERVER_ERROR, send } from '../node-http.ts'

/** Express's request, or Fastify's. */
type NestRequest = (IncomingMessage | { raw: IncomingMessage }) & { auth?: unknown }
type NestResponse = ServerResponse | FastifyReply
type AbilityName = RegisteredTypes['ability']
type Decorator = ClassDecorator & MethodDecorator

const RULES = Symbol('sanctum-ts rules')

/** What all guards and filters of one app share. Nest makes one of those for each module. */
export class Wiring {
  readonly instance: Instance
  /** The policies that a request last passed, so that a guard applied twice counts it once. */
  readonly passed = new WeakMap<object, RouteRequirements[]>()
  readonly #open: ReturnType<typeof pipelines>
  readonly #policies = new WeakMap<object, WeakMap<object, RouteRequirements[]>>()

  constructor(instance: Instance) {
    this.instance = instance
    this.#open = pipelines(instance)
  }

  readonly pipelineOf = (request: object, response?: ServerResponse | { raw: ServerResponse }): RequestPipeline => {
    const message = ('raw' in request ? request.raw : request) as IncomingMessage
    return this.#open(message, response && 'raw' in response ? response.raw : response, request)
  }

  /** A method keeps its class's `owners` and `web` unless it states its own. The checks of both apply. */
  policiesOf(controller: object, handler: object): RouteRequirements[] {
    const byHandler = this.#policies.get(controller) ?? new WeakMap<object, RouteRequirements[]>()
    const known = byHandler.get(handler)
    if (known) return known
    const rules: AuthOptions[] = [controller, handler].flatMap((target) => Reflect.getMetadata(RULES, target) ?? [])
    const owners = rules.findLast((rule) => rule.owners)?.owners
    const web = rules.findLast((rule) => rule.web !== undefined)?.web
    const policies = [{}, ...rules].map((rule) => requirementsOf(this.instance, { ...rule, owners, web }))
    this.#policies.set(controller, byHandler.set(handler, policies))
    return policies
  }
}

/** An HttpException, so that a filter of the app's that gets to it first still sees the right status. */
class Refused extends HttpException {
  readonly refusal: Refusal

  constructor(refusal: Refusal) {
    super(refusalBody(refusal, false), refusal.status)
    this.refusal = refusal
  }
}

@Catch(Refused, SanctumError)
export class RefusalFilter implements ExceptionFilter {
  readonly #wiring: Wiring

  constructor(@Inject(Wiring) wiring: Wiring) {
    this.#wiring = wiring
  }

  async catch(error: Refused | SanctumError, host: ArgumentsHost): Promise<void> {
    if (host.getType() !== 'http') throw error
    const response = host.switchToHttp().getResponse<NestResponse>()
    const pipeline = this.#wiring.pipelineOf(host.switchToHttp().getRequest(), response)
    // Nest does not wait for a filter, so a rejection here would end the process.
    const answer = await (error instanceof Refused ? pipeline.refuse(error.refusal) : pipeline.rescue(error)).catch(
      (fault) => {
        this.#wiring.instance.runtime.report(fault)
        return SERVER_ERROR
      },
    )
    if ('raw' in response) respond(response, answer)
    else send(response, answer)
  }
}

/** Refuses the request, or sets `request.auth`. `@Authenticated()` and the other decorators apply it for you. */
@Injectable()
export class SanctumGuard implements CanActivate {
  readonly #wiring: Wiring

  constructor(@Inject(Wiring) wiring: never) {
    this.#wiring = wiring
  }

  async canActivate(context: ExecutionContext): Promise<boolean> {
    // A gateway's or a resolver's arguments are no request, so there is nothing to go by.
    if (context.getType() !== 'http') return false
    const request = context.switchToHttp().getRequest<NestRequest>()
    const policies = this.#wiring.policiesOf(context.getClass(), context.getHandler())
    if (this.#wiring.passed.get(request) === policies) return true
    const pipeline = this.#wiring.pipelineOf(request, context.switchToHttp().getResponse())
    for (const requirements of policies) {
      const auth = await pipeline.check(requirements)
      if (auth instanceof Refusal) throw new Refused(auth)
      request.auth = auth
    }
    this.#wiring.passed.set(request, policies)
    return true
  }
}

/** Guards a controller or a method. */
export function Authenticated(options: AuthOptions<AbilityName, OwnerType<RegisteredTypes>> = {}): Decorator {
  const note = (target: object, _?: unknown, descriptor?: PropertyDescriptor): void => {
    const holder = descriptor?.value ?? target
    Reflect.defineMetadata(RULES, [...(Reflect.getMetadata(RULES, holder) ?? []), options], holder)
  }
  return applyDecorators(note, UseGuards(SanctumGuard), UseFilters(RefusalFilter))
}

/** The token needs all of these. */
export function Abilities(...abilities: [AbilityName, ...AbilityName[]]): Decorator {
  return Authenticated({ abilities })
}

/** The token needs one of these. */
export function Ability(...ability: [AbilityName, ...AbilityName[]]): Decorator {
  return Authenticated({ ability })
}

/** Limits how often each token or session may call, across processes. */
export function RateLimit(rateLimit: RateLimitOptions): Decorator {
  return Authenticated({ rateLimit })
}

/** The auth object as a parameter. Its type is `AuthOf<typeof sanctum>`. */
export const CurrentAuth: () => ParameterDecorator = createParamDecorator(
  (_: unknown, context: ExecutionContext) => context.switchToHttp().getRequest<NestRequest>().auth,
)
