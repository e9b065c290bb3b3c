import { applyDecorators, createParamDecorator, type ExecutionContext, UseFilters } from '@nestjs/common'
import type { AuthFor, OwnerType } from '../../api.ts'
import type { RateLimitOptions } from '../../http/requirements.ts'
import type { RegisteredTypes } from '../../register.ts'
import { badOption } from '../../values/option.ts'
import type { AuthOptionsFor } from '../adapter.ts'
import { refuseExtra } from '../arguments.ts'
import { callOf } from './call.ts'
import { RefusalFilter } from './filter.ts'
import { ADMITTED, SanctumGuard } from './guard.ts'
import { addRule, guardsOf, markPublic, setGuards } from './metadata.ts'

type AbilityName = RegisteredTypes['ability']
type AnyOwner = OwnerType<RegisteredTypes>
type Decorator = ClassDecorator & MethodDecorator

const noting =
  (note: (target: object) => void): Decorator =>
  (target: object, _?: unknown, descriptor?: PropertyDescriptor): void =>
    note(descriptor?.value ?? target)

/** Written without its brackets, a decorator gets the class, or a prototype and the name of a method. */
function checkArguments(name: string, count: number, args: readonly unknown[]): void {
  const isUncalled = typeof args[0] === 'function' || (typeof args[0] === 'object' && typeof args[1] === 'string')
  if (isUncalled) throw badOption(`@${name}`, `was used without being called. Write @${name}(...)`)
  refuseExtra(name, args.slice(count))
}

function guarded(rule: object): Decorator {
  const note = noting((target) => {
    addRule(target, rule)
    // First, wherever the decorator is written, so that the app's own guards find `request.auth`.
    const guards = guardsOf(target)
    setGuards(target, guards.includes(SanctumGuard) ? guards : [SanctumGuard, ...guards])
  })
  return applyDecorators(note, UseFilters(RefusalFilter))
}

/** Guards a controller, a resolver, or one method of either. */
export function Authenticated<Type extends AnyOwner = AnyOwner>(
  options: AuthOptionsFor<RegisteredTypes, Type> = {},
  ...extra: never[]
): Decorator {
  checkArguments('Authenticated', 1, [options, ...extra])
  return guarded(options)
}

/** The token needs all of these. */
export function Abilities(...abilities: [AbilityName, ...AbilityName[]]): Decorator {
  checkArguments('Abilities', Infinity, abilities)
  return guarded({ abilities })
}

/** The token needs one of these. */
export function Ability(...ability: [AbilityName, ...AbilityName[]]): Decorator {
  checkArguments('Ability', Infinity, ability)
  return guarded({ ability })
}

/** Limits how often each token or session may call, across processes. */
export function RateLimit(
  rateLimit: RateLimitOptions<AuthFor<RegisteredTypes, AnyOwner>>,
  ...extra: never[]
): Decorator {
  checkArguments('RateLimit', 1, [rateLimit, ...extra])
  return guarded({ rateLimit })
}

/** Lets everyone in, past a global `SanctumGuard`. On a method, it also lifts the checks of the class. */
export function Public(...extra: never[]): Decorator {
  checkArguments('Public', 0, extra)
  return noting(markPublic)
}

/** The auth object as a parameter. Its type is `AuthOf<typeof sanctum>`. */
export const CurrentAuth: () => ParameterDecorator = createParamDecorator((_: unknown, context: ExecutionContext) => {
  const call = callOf(context)
  return call && (Reflect.get(call.key, ADMITTED) ?? call.request.auth)
})
