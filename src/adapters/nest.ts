import type { IncomingMessage, ServerResponse } from 'node:http'
import {
  type ArgumentsHost,
  applyDecorators,
  type CanActivate,
  Catch,
  createParamDecorator,
  type DynamicModule,
  type ExceptionFilter,
  type ExecutionContext,
  type FactoryProvider,
  Inject,
  Injectable,
  Module,
  type ModuleMetadata,
  type NestModule,
  UseGuards,
} from '@nestjs/common'
import { APP_FILTER, ApplicationConfig, HttpAdapterHost } from '@nestjs/core'
import type { FastifyInstance, FastifyReply } from 'fastify'
import type { OwnerType, SanctumTypes } from '../api.ts'
import type { Exchange } from '../http/exchange.ts'
import { type AuthOptions, type RateLimit as Limit, type Policy, policyOf } from '../http/policy.ts'
import { type Instance, instanceOf } from '../instance.ts'
import type { RegisteredTypes } from '../register.ts'
import { Refusal, SanctumError } from '../values/refusal.ts'
import { type Actions, actions } from './adapter.ts'
import { rescuing, serving } from './connect.ts'
import { respond, serveOn } from './fastify-hooks.ts'
import { exchanges, send } from './node-http.ts'

/** Express's request, or Fastify's. */
type NestRequest = (IncomingMessage | { raw: IncomingMessage }) & { auth?: unknown }
type NestResponse = ServerResponse | FastifyReply
type AnySanctum = { readonly '~types'?: SanctumTypes; close(): Promise<void> }
type Ability = RegisteredTypes['ability']
type Decorator = ClassDecorator & MethodDecorator

interface Wiring {
  sanctum: AnySanctum
  instance: Instance
  exchangeOf(request: NestRequest, response?: NestResponse, prefix?: string): Exchange
}

const WIRING = Symbol('sanctum-ts')
const RULES = Symbol('sanctum-ts rules')

function wire(sanctum: AnySanctum): Wiring {
  const instance = instanceOf(sanctum)
  const open = exchanges(instance)
  return {
    sanctum,
    instance,
    exchangeOf: (request, response, prefix) =>
      open(
        'raw' in request ? request.raw : request,
        response && 'raw' in response ? response.raw : response,
        request as object,
        prefix,
      ),
  }
}

/** A refusal on its way from the guard to the filter. It was reported where it arose. */
class Refused extends Error {
  readonly refusal: Refusal

  constructor(refusal: Refusal) {
    super(refusal.reason)
    this.refusal = refusal
  }
}

interface Rule {
  options: AuthOptions
  stacks: boolean
}

/** Refuses the request, or sets `request.auth`. `@Authenticated()` and the other decorators apply it for you. */
@Injectable()
export class SanctumGuard implements CanActivate {
  readonly #wiring: Wiring
  readonly #policies = new WeakMap<Rule, Policy>()
  readonly #passed = new WeakSet<object>()

  constructor(@Inject(WIRING) wiring: never) {
    this.#wiring = wiring
  }

  async canActivate(context: ExecutionContext): Promise<boolean> {
    // A gateway's or a resolver's arguments are no request, so there is nothing to go by.
    if (context.getType() !== 'http') return false
    const request = context.switchToHttp().getRequest<NestRequest>()
    if (this.#passed.has(request)) return true
    const exchange = this.#wiring.exchangeOf(request, context.switchToHttp().getResponse())
    const rules: Rule[] = [context.getClass(), context.getHandler()].flatMap(
      (target) => Reflect.getMetadata(RULES, target) ?? [],
    )
    // The method's @Authenticated() replaces the class's. The checks of both apply.
    for (const rule of [
      rules.findLast(({ stacks }) => !stacks) ?? USERS_ALONE,
      ...rules.filter(({ stacks }) => stacks),
    ]) {
      const policy = this.#policies.get(rule) ?? policyOf(this.#wiring.instance, rule.options, rule.stacks)
      this.#policies.set(rule, policy)
      const auth = await exchange.check(policy)
      if (auth instanceof Refusal) throw new Refused(auth)
      request.auth = auth
    }
    this.#passed.add(request)
    return true
  }
}

const USERS_ALONE: Rule = { options: {}, stacks: false }

function withRules(...rules: Rule[]): Decorator {
  const note = (target: object, _?: unknown, descriptor?: PropertyDescriptor): void => {
    const holder = descriptor?.value ?? target
    Reflect.defineMetadata(RULES, [...(Reflect.getMetadata(RULES, holder) ?? []), ...rules], holder)
  }
  return applyDecorators(note, UseGuards(SanctumGuard))
}

/** Guards a controller or a method. */
export function Authenticated(options: AuthOptions<Ability, OwnerType<RegisteredTypes>> = {}): Decorator {
  const { owners, web, ...checks } = options
  return withRules({ options: { owners, web }, stacks: false }, { options: checks, stacks: true })
}

/** The token needs all of these. */
export function Abilities(...abilities: [Ability, ...Ability[]]): Decorator {
  return withRules({ options: { abilities }, stacks: true })
}

/** The token needs one of these. */
function AnyAbility(...ability: [Ability, ...Ability[]]): Decorator {
  return withRules({ options: { ability }, stacks: true })
}

export { AnyAbility as Ability }

/** Limits how often each token or session may call, across processes. */
export function RateLimit(rateLimit: Limit): Decorator {
  return withRules({ options: { rateLimit }, stacks: true })
}

/** The auth object as a parameter. Its type is `AuthOf<typeof sanctum>`. */
export const CurrentAuth: () => ParameterDecorator = createParamDecorator(
  (_: unknown, context: ExecutionContext) => context.switchToHttp().getRequest<NestRequest>().auth,
)

/** Inject it for `login`, `attempt` and `authenticate`. */
export abstract class SanctumService implements Actions<RegisteredTypes, object> {
  abstract authenticate: Actions<RegisteredTypes, object>['authenticate']
  abstract attempt: Actions<RegisteredTypes, object>['attempt']
  abstract login: Actions<RegisteredTypes, object>['login']
}

@Catch(Refused, SanctumError)
class RefusalFilter implements ExceptionFilter {
  readonly #wiring: Wiring

  constructor(@Inject(WIRING) wiring: Wiring) {
    this.#wiring = wiring
  }

  async catch(error: Refused | SanctumError, host: ArgumentsHost): Promise<void> {
    if (host.getType() !== 'http') throw error
    const response = host.switchToHttp().getResponse<NestResponse>()
    const exchange = this.#wiring.exchangeOf(host.switchToHttp().getRequest(), response)
    const answer = await (error instanceof Refused ? exchange.refuse(error.refusal) : exchange.rescue(error))
    if ('raw' in response) respond(response, answer)
    else send(response, answer)
  }
}

/**
 * CORS, cookies and the built-in routes, under the app's global prefix. It is global, and runs on Express and Fastify.
 *
 * @example
 * imports: [SanctumModule.forRoot(sanctum)]
 */
@Module({})
export class SanctumModule implements NestModule {
  readonly #wiring: Wiring
  readonly #host: HttpAdapterHost
  readonly #config: ApplicationConfig

  constructor(
    @Inject(WIRING) wiring: never,
    @Inject(HttpAdapterHost) host: never,
    @Inject(ApplicationConfig) config: never,
  ) {
    this.#wiring = wiring
    this.#host = host
    this.#config = config
  }

  static forRoot(sanctum: AnySanctum): DynamicModule {
    return SanctumModule.forRootAsync({ useFactory: () => sanctum })
  }

  /** For an instance that needs other providers, such as the database. */
  static forRootAsync(options: {
    imports?: ModuleMetadata['imports']
    inject?: FactoryProvider['inject']
    useFactory(...injected: never[]): AnySanctum | Promise<AnySanctum>
  }): DynamicModule {
    const { imports, inject, useFactory } = options
    const service = ({ instance, exchangeOf }: Wiring): SanctumService =>
      actions<RegisteredTypes, object>(instance, (request) => exchangeOf(request as NestRequest))
    return {
      module: SanctumModule,
      global: true,
      imports,
      providers: [
        { provide: WIRING, inject, useFactory: async (...injected: never[]) => wire(await useFactory(...injected)) },
        { provide: SanctumService, inject: [WIRING], useFactory: service },
        { provide: APP_FILTER, useClass: RefusalFilter },
      ],
      exports: [WIRING, SanctumService],
    }
  }

  configure(): void {
    const { httpAdapter } = this.#host
    const prefix = `/${this.#config.getGlobalPrefix()}`.replace(/\/+/g, '/').replace(/\/$/, '')
    const exchangeOf = (request: NestRequest, response: NestResponse): Exchange =>
      this.#wiring.exchangeOf(request, response, prefix)
    if (httpAdapter.getType() === 'fastify')
      serveOn(httpAdapter.getInstance<FastifyInstance>(), this.#wiring.instance, prefix, exchangeOf)
    else httpAdapter.use(serving(exchangeOf), rescuing(exchangeOf))
  }

  /** Before the app's own hooks close its database. */
  onModuleDestroy(): Promise<void> {
    return this.#wiring.sanctum.close()
  }
}
