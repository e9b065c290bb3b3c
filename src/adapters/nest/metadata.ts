// What our decorators note on a class or a method.
import type { AuthOptions } from '../../http/requirements.ts'
import { badOption } from '../../values/option.ts'

/** A class, or one of its methods. */
export type Handler = { readonly name: string }

const RULES = Symbol('sanctum-ts rules')
const PUBLIC = Symbol('sanctum-ts public')

/** On our guard's class, and so on any class that extends it. */
export const IS_OUR_GUARD = Symbol('sanctum-ts guard')

export const rulesOf = (target: object): AuthOptions[] => Reflect.getMetadata(RULES, target) ?? []

export function addRule(target: object, rule: object): void {
  Reflect.defineMetadata(RULES, [...rulesOf(target), rule], target)
}

export function markPublic(target: object): void {
  Reflect.defineMetadata(PUBLIC, true, target)
}

/** Nest's own list, which `@UseGuards()` appends to. */
const GUARDS = '__guards__'

export const guardsOf = (target: object): object[] => Reflect.getMetadata(GUARDS, target) ?? []

export function setGuards(target: object, guards: object[]): void {
  Reflect.defineMetadata(GUARDS, guards, target)
}

export const isOurGuard = (guard: object): boolean =>
  Reflect.hasMetadata(IS_OUR_GUARD, typeof guard === 'function' ? guard : guard.constructor)

/** By one of our decorators, or by `@UseGuards(SanctumGuard)`. */
export const asksForGuard = (target: object): boolean => guardsOf(target).some(isOurGuard)

/** A class does not inherit the mark, so that extending a public controller opens nothing by accident. */
function isMarkedPublic(target: Handler): boolean {
  if (!Reflect.hasOwnMetadata(PUBLIC, target)) return false
  if (asksForGuard(target)) throw badOption(target.name, 'is both @Public() and guarded. Remove one of the two')
  return true
}

/** What a method says outranks what its class says. */
export function isPublic(type: Handler, method: Handler): boolean {
  const isClassPublic = isMarkedPublic(type)
  return isMarkedPublic(method) || (isClassPublic && !asksForGuard(method))
}
