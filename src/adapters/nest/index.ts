import type { ServerResponse } from 'node:http'
import {
  type DynamicModule,
  type FactoryProvider,
  Inject,
  Module,
  type ModuleMetadata,
  type NestModule,
} from '@nestjs/common'
import { APP_FILTER, ApplicationConfig, HttpAdapterHost, ModulesContainer } from '@nestjs/core'
import type { FastifyInstance } from 'fastify'
import type { Sanctum, SanctumTypes } from '../../api.ts'
import { flush } from '../../instance.ts'
import type { RegisteredTypes, RequestMembers } from '../../register.ts'
import { badOption } from '../../values/option.ts'
import { type Actions, actions } from '../adapter.ts'
import { refuseExtra } from '../arguments.ts'
import { rescuing, serving } from '../express/connect.ts'
import { serveOn } from '../fastify/hooks.ts'
import { RefusalFilter } from './filter.ts'
import { addFirstGuards } from './first-guard.ts'
import { SanctumGuard } from './guard.ts'
import { SanctumShutdownModule } from './shutdown.ts'
import { checkHandlers } from './start-up.ts'
import { Wiring } from './wiring.ts'

export { Abilities, Ability, Authenticated, CurrentAuth, Public, RateLimit } from './decorators.ts'
export { SanctumGuard } from './guard.ts'

declare global {
  namespace Express {
    interface Request extends RequestMembers {}
  }
}

declare module 'fastify' {
  interface FastifyRequest extends RequestMembers {}
}

type AnySanctum = { readonly '~types'?: SanctumTypes }

/** Inject it for what a handler's own code can ask for. Each method takes the request first. */
export abstract class SanctumService implements Actions<RegisteredTypes, object> {
  /** The instance itself, for a service that issues tokens, and for the config file of the `sanctum` command. */
  declare readonly sanctum: Sanctum<RegisteredTypes>
  /** Who made the request, or null. */
  abstract authenticate: Actions<RegisteredTypes, object>['authenticate']
  /** The throttled password check. */
  abstract attempt: Actions<RegisteredTypes, object>['attempt']
  /** Starts a session. */
  abstract login: Actions<RegisteredTypes, object>['login']
  /** Who made the request, or why no one did. */
  declare check: Actions<RegisteredTypes, object>['check']
  /** All that `POST /login` does, with a refusal as a value. */
  declare loginWithPassword: Actions<RegisteredTypes, object>['loginWithPassword']
  /** The value for a form's hidden `_token` field. */
  declare csrfToken: Actions<RegisteredTypes, object>['csrfToken']
  /** Lets this session pass `@Authenticated({ confirmed })`. */
  declare confirm: Actions<RegisteredTypes, object>['confirm']
  /** As `attempt`, with a refusal as a value. */
  declare tryPassword: Actions<RegisteredTypes, object>['tryPassword']
  /** All that `POST /two-factor-challenge` does, with a refusal as a value. */
  declare loginWithSecondFactor: Actions<RegisteredTypes, object>['loginWithSecondFactor']
  /** Checks the current owner's password, and confirms the session. */
  declare confirmPassword: Actions<RegisteredTypes, object>['confirmPassword']
  /** Stores a new password, and ends the other sessions. */
  declare changePassword: Actions<RegisteredTypes, object>['changePassword']
  /** Makes this browser act as another user. */
  declare impersonate: Actions<RegisteredTypes, object>['impersonate']
  /** Gives the browser its own session back. */
  declare stopImpersonating: Actions<RegisteredTypes, object>['stopImpersonating']
  /** Limits how often a guest may call. */
  declare throttle: Actions<RegisteredTypes, object>['throttle']
}

/**
 * CORS, cookies and the built-in routes, under the app's global prefix. It is global, and runs on Express and Fastify.
 *
 * @example
 * imports: [SanctumModule.forRoot(sanctum)]
 */
@Module({})
export class SanctumModule implements NestModule {
  @Inject(Wiring) private readonly wiring!: Wiring
  @Inject(HttpAdapterHost) private readonly host!: HttpAdapterHost
  @Inject(ApplicationConfig) private readonly config!: ApplicationConfig
  @Inject(ModulesContainer) private readonly modules!: ModulesContainer

  /** For an instance that exists when the module is declared. */
  static forRoot(sanctum: AnySanctum, ...extra: never[]): DynamicModule {
    refuseExtra('forRoot', extra)
    return SanctumModule.forRootAsync({ useFactory: () => sanctum })
  }

  /** For an instance that needs other providers, such as the database. */
  static forRootAsync(options: {
    imports?: ModuleMetadata['imports']
    inject?: FactoryProvider['inject']
    useFactory(...injected: never[]): AnySanctum | Promise<AnySanctum>
  }): DynamicModule {
    const { imports = [], inject = [], useFactory: make, ...others } = options
    refuseExtra('forRootAsync', [others])
    async function wire(config: ApplicationConfig, modules: ModulesContainer, ...injected: never[]): Promise<Wiring> {
      const wiring = new Wiring(await make(...injected), () => config.getGlobalPrefix())
      addFirstGuards({ wiring, config, modules })
      return wiring
    }
    const service = ({ sanctum, instance, pipelineOf }: Wiring): SanctumService => ({
      ...actions<RegisteredTypes, { res?: ServerResponse }>(instance, (request) => pipelineOf(request, request.res)),
      sanctum: sanctum as Sanctum<RegisteredTypes>,
    })
    return {
      module: SanctumModule,
      global: true,
      imports: [...imports, SanctumShutdownModule],
      providers: [
        { provide: Wiring, inject: [ApplicationConfig, ModulesContainer, ...inject], useFactory: wire },
        { provide: SanctumService, inject: [Wiring], useFactory: service },
        { provide: APP_FILTER, useClass: RefusalFilter },
        SanctumGuard,
      ],
      exports: [Wiring, SanctumService, SanctumGuard],
    }
  }

  /** Nest calls it, to put our middleware before the routes. */
  configure(): void {
    const { instance, pipelineOf } = this.wiring
    const { httpAdapter } = this.host
    const prefix = `/${this.config.getGlobalPrefix()}`.replace(/\/+/g, '/').replace(/\/$/, '')
    if (httpAdapter.getType() === 'fastify')
      serveOn(httpAdapter.getInstance<FastifyInstance>(), instance, prefix, pipelineOf)
    else httpAdapter.use(prefix || '/', serving(pipelineOf), rescuing(pipelineOf))
  }

  /** Finds mistakes at start-up, and not at a route's first request. */
  onModuleInit(): void {
    const modules = [...this.modules.values()]
    if (modules.filter(({ metatype }) => metatype === SanctumModule).length > 1) {
      throw badOption('SanctumModule', 'can be imported once: guards could not tell two instances apart')
    }
    checkHandlers(this.wiring, this.modules)
  }

  /** Writes the last-use times of requests that came while the other modules were ending. */
  onModuleDestroy(): Promise<void> {
    return flush(this.wiring.instance)
  }
}
