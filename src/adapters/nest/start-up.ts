// Finds mistakes in the decorators when the app starts, and not at a route's first request.
import { MetadataScanner, type ModulesContainer } from '@nestjs/core'
import { badOption } from '../../values/option.ts'
import { asksForGuard } from './metadata.ts'
import type { Wiring } from './wiring.ts'

// Names that @nestjs/graphql uses. We do not import it, since most apps do not have it.
const GRAPHQL_OPTIONS = 'GqlModuleOptions'
const FIELD_RESOLVER = 'graphql:resolve_property'

/** Nest runs no guard on a `@ResolveField()` unless it is told to. */
function guardsFields(modules: ModulesContainer): boolean {
  const options = [...modules.values()].flatMap(({ providers }) => providers.get(GRAPHQL_OPTIONS) ?? [])
  return options.every(({ instance }) => Object(instance).fieldResolverEnhancers?.includes('guards'))
}

export function checkHandlers(wiring: Wiring, modules: ModulesContainer): void {
  const scanner = new MetadataScanner()
  const members = [...modules.values()].flatMap(({ controllers, providers }) => [
    ...controllers.values(),
    ...providers.values(),
  ])
  for (const { metatype: type } of members) {
    if (!type?.prototype) continue
    for (const name of scanner.getAllMethodNames(type.prototype)) {
      const method = type.prototype[name]
      const isGuarded = wiring.requirementsOf(type, method).length > 0 && [type, method].some(asksForGuard)
      if (isGuarded && Reflect.hasMetadata(FIELD_RESOLVER, method) && !guardsFields(modules)) {
        throw badOption(
          `${type.name}.${name}`,
          "is guarded only with fieldResolverEnhancers: ['guards'] in GraphQLModule",
        )
      }
    }
  }
}
