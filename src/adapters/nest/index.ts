import type { ServerResponse } from 'node:http'
import {
  type DynamicModule,
  type FactoryProvider,
  Inject,
  Module,
  type ModuleMetadata,
  type NestModule,
} from '@nestjs/common'
import { APP_FILTER, ApplicationConfig, HttpAdapterHost, MetadataScanner, ModulesContainer } from '@nestjs/core'
import type { FastifyInstance } from 'fastify'
import type { SanctumTypes } from '../../api.ts'
import { flush, instanceOf } from '../../instance.ts'
import type { RegisteredTypes } from '../../register.ts'
import { badOption } from '../../values/option.ts'
import { type Actions, actions } from '../adapter.ts'
import { rescuing, serving } from '../express/connect.ts'
import { serveOn } from '../fastify/hooks.ts'
import { RefusalFilter, Wiring } from './guard.ts'

export { Abilities, Ability, Authenticated, CurrentAuth, RateLimit, SanctumGuard } from './guard.ts'

type AnySanctum = { readonly '~types'?: SanctumTypes }

/** Inject it for `login`, `attempt` and `authenticate`. */
export abstract class SanctumService implements Actions<RegisteredTypes, object> {
  abstract authenticate: Actions<RegisteredTypes, object>['authenticate']
  abstract attempt: Actions<RegisteredTypes, object>['attempt']
  abstract login: Actions<RegisteredTypes, object>['login']
  declare check: Actions<RegisteredTypes, object>['check']
  declare loginWithPassword: Actions<RegisteredTypes, object>['loginWithPassword']
  declare csrfToken: Actions<RegisteredTypes, object>['csrfToken']
  declare confirm: Actions<RegisteredTypes, object>['confirm']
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
    const wire = async (...injected: never[]): Promise<Wiring> => new Wiring(instanceOf(await useFactory(...injected)))
    const service = ({ instance, pipelineOf }: Wiring): SanctumService =>
      actions<RegisteredTypes, { res?: ServerResponse }>(instance, (request) => pipelineOf(request, request.res))
    return {
      module: SanctumModule,
      global: true,
      imports,
      providers: [
        { provide: Wiring, inject, useFactory: wire },
        { provide: SanctumService, inject: [Wiring], useFactory: service },
        { provide: APP_FILTER, useClass: RefusalFilter },
      ],
      exports: [Wiring, SanctumService],
    }
  }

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
    for (const { metatype } of modules.flatMap(({ controllers }) => [...controllers.values()])) {
      for (const name of new MetadataScanner().getAllMethodNames(metatype?.prototype ?? null)) {
        this.wiring.policiesOf(metatype as object, metatype?.prototype[name])
      }
    }
  }

  /** Before the app's own hooks close its database. */
  onModuleDestroy(): Promise<void> {
    return flush(this.wiring.instance)
  }
}
