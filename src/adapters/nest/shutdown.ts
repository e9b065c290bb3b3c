import { Inject, Module } from '@nestjs/common'
import { ModulesContainer } from '@nestjs/core'
import { flush } from '../../instance.ts'
import { Wiring } from './wiring.ts'

/** Writes what is pending before any other module can close the database. */
@Module({})
export class SanctumShutdownModule {
  readonly #wiring: Wiring

  constructor(@Inject(Wiring) wiring: Wiring, @Inject(ModulesContainer) modules: ModulesContainer) {
    this.#wiring = wiring
    // Nest ends modules by their distance from the root, and global ones such as SanctumModule last of all.
    for (const module of modules.values()) if (module.metatype === SanctumShutdownModule) module.distance = -1
  }

  onModuleDestroy(): Promise<void> {
    return flush(this.#wiring.instance)
  }

  /** The server closes after the hook above, so requests may have come in between. */
  onApplicationShutdown(): Promise<void> {
    return flush(this.#wiring.instance)
  }
}
