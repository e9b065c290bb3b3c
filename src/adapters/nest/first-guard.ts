// Nest runs a class's guards before a method's, and keeps global guards from some gateways and microservices. A guard
// at the head of such a class's list makes up for both.
import type { CanActivate, ExecutionContext } from '@nestjs/common'
import type { ApplicationConfig, ModulesContainer } from '@nestjs/core'
import { SanctumGuard } from './guard.ts'
import { asksForGuard, guardsOf, isOurGuard, rulesOf, setGuards } from './metadata.ts'
import { handlerClasses } from './start-up.ts'
import type { Wiring } from './wiring.ts'

// What @SubscribeMessage(), @MessagePattern() and their like note on a method. Most apps do not have their packages.
const MESSAGE_MARKS = ['websockets:message_mapping', 'microservices:pattern']

const takesMessages = (method: object): boolean => MESSAGE_MARKS.some((mark) => Reflect.hasMetadata(mark, method))

interface App {
  wiring: Wiring
  config: ApplicationConfig
  modules: ModulesContainer
}

class FirstGuard implements CanActivate {
  readonly #app: App
  readonly #ours: () => CanActivate

  constructor(app: App, ours: () => CanActivate) {
    this.#app = app
    this.#ours = ours
  }

  canActivate(context: ExecutionContext): ReturnType<CanActivate['canActivate']> {
    if (['ws', 'rpc'].includes(context.getType())) return this.#askGlobalGuards(context)
    const isOursLate = rulesOf(context.getHandler()).length > 0 && !asksForGuard(context.getClass())
    return isOursLate ? this.#ours().canActivate(context) : true
  }

  /** They are looked for at each call, since `useGlobalGuards` may come after the handlers were bound. */
  async #askGlobalGuards(context: ExecutionContext): Promise<boolean> {
    const { wiring, config } = this.#app
    for (const guard of config.getGlobalGuards().filter(isOurGuard)) {
      if ((await guard.canActivate(context)) !== true) return false
    }
    const isScoped = config.getGlobalRequestGuards().some(({ metatype }) => metatype && isOurGuard(metatype))
    return !isScoped || wiring.requirementsOf(context.getClass(), context.getHandler()).length === 0
  }
}

/** It has to run while the app is made: `connectMicroservice` binds its handlers before any lifecycle hook. */
export function addFirstGuards(app: App): void {
  for (const { type, methods, module } of handlerClasses(app.modules)) {
    // An earlier app of this process, as in a test, may have left its own.
    const others = guardsOf(type).filter((guard) => !(guard instanceof FirstGuard))
    const mayBeLate = others.length > 0 && !asksForGuard(type) && methods.some((method) => rulesOf(method).length > 0)
    if (!mayBeLate && !methods.some(takesMessages)) continue
    // The module's own, which a test may have overridden.
    const ours = (): CanActivate => module.injectables.get(SanctumGuard)?.instance as CanActivate
    setGuards(type, [new FirstGuard(app, ours), ...others])
  }
}
