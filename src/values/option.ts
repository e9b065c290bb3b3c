import * as v from 'valibot'

type Group<E extends v.ObjectEntries> = v.StrictObjectSchema<E, undefined>

/** What a set of option entries parses to. */
export type Parsed<E extends v.ObjectEntries> = Readonly<v.InferOutput<Group<E>>>

export const text = v.pipe(v.string('must be a string'), v.nonEmpty('must not be empty'))

export const count = v.pipe(v.number('must be a number'), v.integer('must be a whole number'), v.minValue(1))

export function flag(fallback: boolean): v.OptionalSchema<v.BooleanSchema<string>, boolean> {
  return v.optional(v.boolean('must be true or false'), fallback)
}

export function callback<F>(): v.CustomSchema<F, string> {
  return v.custom<F, string>((value) => typeof value === 'function', 'must be a function')
}

/** An object of the app's, taken as it is once it is seen to have these members. */
export function having<T>(members: string[], message: string): v.CustomSchema<T, string> {
  const has = (value: unknown, name: string): boolean => Boolean((value as Record<string, unknown> | null)?.[name])
  return v.custom<T, string>((value) => members.every((name) => has(value, name)), message)
}

/** Nested options that all have defaults. */
export function group<E extends v.ObjectEntries>(entries: E): v.GenericSchema<unknown, Parsed<E>> {
  const object: v.GenericSchema = v.strictObject(entries)
  return v.optional(
    v.pipe(
      // A Date or a list has no keys, and would pass for "all defaults".
      v.custom((value) => Object.prototype.toString.call(value) === '[object Object]', 'must be an object of options'),
      object,
      v.transform((parsed) => Object.freeze(parsed) as Parsed<E>),
    ),
    {},
  )
}

/** Nested options that also take `true` (the defaults) and `false` (off). */
export function feature<E extends v.ObjectEntries>(
  entries: E,
  on: boolean,
): v.GenericSchema<unknown, Parsed<E> | false> {
  const settings = v.pipe(
    v.unknown(),
    v.transform((value) => (value === true ? {} : value)),
    group(entries),
  )
  return v.optional(
    v.lazy((value) => (value === false ? v.literal(false) : settings)),
    on,
  )
}

export function badOption(name: string, problem: string): TypeError {
  return new TypeError(`sanctum-ts: ${name} ${problem}`)
}

/**
 * For a method that takes no options, so that `hashPassword(password, { cost })` does not seem to work. Other extra
 * arguments pass, since `map`, signal handlers and framework hooks add their own.
 */
export function refuseOptions(method: string, extra: readonly unknown[]): void {
  const [given] = extra
  if (typeof given !== 'object' || given === null || Object.getPrototypeOf(given) !== Object.prototype) return
  const [name] = Object.keys(given)
  const isData = Object.values(given).every((value) => typeof value !== 'function')
  if (name !== undefined && isData)
    throw badOption(`${method} option "${name}"`, `is unknown: ${method} takes no options`)
}

type Method = (...args: unknown[]) => unknown

/**
 * The same methods, each of which refuses options beyond the parameters that it declares. An async one rejects.
 * So none of them may have a default value for a parameter, which would not count as declared.
 */
export function strict<Api extends object>(api: Api): Api {
  const checked = (Object.entries(api) as [string, Method][]).map(([name, method]): [string, Method] => {
    const call: Method = (...args) => {
      if (args.length > method.length) refuseOptions(name, args.slice(method.length))
      return method(...args)
    }
    const callAsync: Method = (...args) =>
      args.length > method.length ? (async () => call(...args))() : method(...args)
    return [name, method.constructor.name === 'AsyncFunction' ? callAsync : call]
  })
  return Object.fromEntries(checked) as Api
}

/** Parses options once. The error names the option and never quotes its value, which may be a secret. */
export function parseOptions<T>(schema: v.GenericSchema<unknown, T>, input: unknown, owner: string): T {
  const result = v.safeParse(schema, input, { abortEarly: true, message: describe })
  if (result.success) return result.output
  const path = v.getDotPath(result.issues[0])
  throw badOption(path ? `${owner} option "${path}"` : `the argument of ${owner}`, result.issues[0].message)
}

function describe(issue: v.BaseIssue<unknown>): string {
  if (issue.expected === 'never') return 'is unknown'
  return issue.input === undefined ? 'is required' : `must be ${issue.expected ?? issue.type}`
}
