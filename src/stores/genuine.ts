// Tells a driver's own object from one that an app has wrapped, since a wrapper may pick its database by request.
import { types } from 'node:util'

/** How to know a driver's own object. Class names would not do: bundlers change them. */
export interface Anatomy {
  /** A property that the driver's constructor sets on the object itself. */
  state?: string
  /** A method that no app has a reason to define. It marks the driver's own class. Default: the class at the root. */
  mark?: string
  /** The methods that a statement passes through. */
  methods: readonly string[]
}

type Members = Record<string, unknown>

/** The nearest of `object` and its prototypes that defines `name`, unless a Proxy stands in the way. */
function definer(object: object | null, name: string): object | undefined {
  if (object === null || types.isProxy(object)) return undefined
  return Object.hasOwn(object, name) ? object : definer(Object.getPrototypeOf(object), name)
}

function rootClassOf(object: object): object | undefined {
  if (types.isProxy(object)) return undefined
  const parent = Object.getPrototypeOf(object)
  return parent === null || Object.getPrototypeOf(parent) === null ? object : rootClassOf(parent)
}

/** Whether `methods` come from the class that has `mark`, or from one that it extends. */
function isUnaltered(handle: object, { state, mark, methods }: Anatomy): boolean {
  const own = mark === undefined ? rootClassOf(handle) : definer(handle, mark)
  if (!own || own === handle || (state !== undefined && !Object.hasOwn(handle, state))) return false
  return methods.every((name) => {
    const source = definer(handle, name)
    return source !== undefined && source === definer(own, name)
  })
}

/** Gives a quick test of whether these members of `handle` are still what they are now. */
export function unchanged(handle: object, names: readonly string[]): () => boolean {
  if (types.isProxy(handle)) return () => false
  const members = handle as Members
  const first = names.map((name) => members[name])
  return () => names.every((name, at) => members[name] === first[at])
}

/** Gives a quick test of whether `handle` is a driver's own object, with none of its methods replaced, now or later. */
export function genuine(handle: unknown, anatomy: Anatomy): () => boolean {
  const isObject = Object(handle) === handle
  if (!isObject || !isUnaltered(handle as object, anatomy)) return () => false
  return unchanged(handle as object, anatomy.methods)
}

/** For drivers whose handle is a function with methods of its own, which `isOwn` must recognise by `method`. */
export function genuineFunction(handle: object, method: string, isOwn: (source: string) => boolean): () => boolean {
  const found = types.isProxy(handle) ? undefined : Object.getOwnPropertyDescriptor(handle, method)?.value
  const isGenuine = typeof handle === 'function' && typeof found === 'function' && !types.isProxy(found)
  return isGenuine && isOwn(String(found)) ? unchanged(handle, [method]) : () => false
}

export function hasMethods(handle: unknown, ...names: string[]): boolean {
  return names.every((name) => typeof (handle as Members | undefined)?.[name] === 'function')
}

/** A pool's `acquire` listener runs for every statement, which is how some apps set a tenant's schema. */
export function hasAcquireListener(pool: object): boolean {
  return ((pool as { listenerCount?(event: string): number }).listenerCount?.('acquire') ?? 0) > 0
}
