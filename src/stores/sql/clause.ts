/** A piece of SQL with `?` placeholders, and their values. */
export type Clause = readonly [sql: string, values: readonly unknown[]]

/** A value for one placeholder. On PostgreSQL it must be text or a number: columns have `write` for the rest. */
export const bound = (value: unknown): Clause => ['?', [value]]

export const NO_ROWS: Clause = ['1 = 0', []]

/** Puts clauses together. A string is SQL of our own, such as a quoted name. Values go in through `bound`. */
export function sql(texts: TemplateStringsArray, ...parts: (Clause | string)[]): Clause {
  let text = texts[0] as string
  const values: unknown[] = []
  for (const [at, part] of parts.entries()) {
    text += (typeof part === 'string' ? part : part[0]) + texts[at + 1]
    if (typeof part !== 'string') values.push(...part[1])
  }
  return [text, values]
}

/** Clauses that are undefined are left out. */
function joined(clauses: readonly (Clause | undefined)[], separator: string): Clause {
  const given = clauses.filter((clause) => clause !== undefined)
  if (given.length === 1) return given[0] as Clause
  return [given.map(([text]) => text).join(separator), given.flatMap(([, values]) => values)]
}

export const allOf = (...tests: (Clause | undefined)[]): Clause => joined(tests, ' and ')

export const anyOf = (...tests: (Clause | undefined)[]): Clause => sql`(${joined(tests, ' or ')})`

export const unionOf = (selects: readonly Clause[]): Clause => joined(selects, ' union all ')

export const listOf = (clauses: readonly Clause[]): Clause => joined(clauses, ', ')
