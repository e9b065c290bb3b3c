// Finds mistakes in the decorators when the app starts, and not at a route's first request.
import { MetadataScanner, type ModulesContainer } from '@nestjs/core'
import { badOption } from '../../values/option.ts'
import { asksForGuard, type Handler } from './metadata.ts'
import type { Wiring } from './wiring.ts'

// Names that @nestjs/graphql uses. We do not import it, since most apps do not have it.
const GRAPHQL_OPTIONS = 'GqlModuleOptions'
const FIELD_RESOLVER = 'graphql:resolve_property'

/** Nest runs no guard on a `@ResolveField()` unless it is told to. */
function guardsFields(modules: ModulesContainer): boolean {
  const options = [...modules.values()].flatMap(({ providers }) => providers.get(GRAPHQL_OPTIONS) ?? [])
  return options.every(({ instance }) => Object(instance).fieldResolverEnhancers?.includes('guards'))
}

interface HandlerClass {
  type: Handler
  methods: Handler[]
  module: NonNullable<ReturnType<ModulesContainer['get']>>
}

/** Every class that may have routes, resolvers or message handlers. */
export function* handlerClasses(modules: ModulesContainer): Generator<HandlerClass> {
  const scanner = new MetadataScanner()
  for (const module of modules.values()) {
    for (const { metatype: type } of [...module.controllers.values(), ...module.providers.values()]) {
      if (!type?.prototype) continue
      yield { type, module, methods: scanner.getAllMethodNames(type.prototype).map((name) => type.prototype[name]) }
    }
  }
}

export function checkHandlers(wiring: Wiring, modules: ModulesContainer): void {
  for (const { type, methods } of handlerClasses(modules)) {
    for (const method of methods) {
      const isGuarded = wiring.requirementsOf(type, method).length > 0 && [type, method].some(asksForGuard)
      if (isGuarded && Reflect.hasMetadata(FIELD_RESOLVER, method) && !guardsFields(modules)) {
        throw badOption(
          `${type.name}.${method.name}`,
          "is guarded only with fieldResolverEnhancers: ['guards'] in GraphQLModule",
        )
      }
    }
  }
}
