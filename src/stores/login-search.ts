// How our providers find the owner that a login name means. Each supplies the read, and this the choice.
import type { LoginSearch, OwnerProvider } from '../contracts/owner-provider.ts'

type Row = Record<string, unknown>

/** `indexed` tries the two given spellings through an ordinary index. `any_case` finds all, and may read the whole table. */
export type Search = 'indexed' | 'any_case'

/** It may give more rows than were asked for, and never fewer. */
type ReadByLogin = (spellings: [lowerCase: string, asTyped: string], search: Search) => Promise<Row[]>

async function activeAmong(rows: Row[], isActive: LoginSearch['isActive']): Promise<Row[]> {
  const verdicts = await Promise.all(rows.map((row) => isActive(row)))
  return rows.filter((_, at) => verdicts[at] === true)
}

/** Of those who may get in, the spelling that was typed wins, then lower case, then any other. A tie means no one. */
export function findByLogin<Owner extends object>(
  field: string,
  read: ReadByLogin,
  ownIsActive: LoginSearch['isActive'] = () => true,
): NonNullable<OwnerProvider<Owner>['findByEmail']> {
  // A char(n) column pads its values.
  const nameOf = (row: Row): string => String(row[field]).trimEnd()

  return async (lowerCase, asTyped = lowerCase, given = undefined) => {
    // PostgreSQL's text cannot hold this character, and asking for it is an error.
    if (asTyped.includes('\0')) return null
    // `map` passes a list in this place.
    const login = given?.isActive && given
    // Collations ignore accents too, which we must not.
    const search = async (how: Search): Promise<Row[]> =>
      (await read([lowerCase, asTyped], how)).filter((row) => nameOf(row).toLowerCase() === lowerCase)

    function best(rows: Row[]): Owner | null {
      const spelled = [asTyped, lowerCase].map((name) => rows.filter((row) => nameOf(row) === name))
      const [first, second] = spelled.find((some) => some.length > 0) ?? rows
      return first && !second ? (first as Owner) : null
    }

    function bestActive(rows: Row[]): Owner | null {
      const owner = best(rows)
      if (!owner) login?.onTie()
      return owner
    }

    // Outside a login the search is always the full one, so its time does not tell whether a name is known.
    const near = login ? await activeAmong(await search('indexed'), login.isActive) : []
    if (near.length > 0) {
      login?.onFailure(() => search('any_case'))
      return bestActive(near)
    }
    const rows = await search('any_case')
    const active = rows.length > 1 ? await activeAmong(rows, login?.isActive ?? ownIsActive) : rows
    return active.length > 0 ? bestActive(active) : best(rows)
  }
}
