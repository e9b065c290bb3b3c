// A session ends with the password that it was started under. Its tie also says which sort of session it is. Earlier
// releases know the ordinary sort alone, and so refuse the others, whose limits they could not see.
import type { SessionRecord } from '../contracts/store.ts'
import type { PasswordField } from '../owners/password-field.ts'
import { sameSecret, sha256 } from '../values/secret.ts'

/** The start of an `unconfirmed` session does not count as a fresh password. Nor does that of an `impersonated` one. */
export type Sort = 'ordinary' | 'unconfirmed' | 'impersonated'

export const tieOf = (id: string, sort: Sort, passwordHash: string): string =>
  sha256(sort === 'ordinary' ? `${id}:${passwordHash}` : `${sort}:${id}:${passwordHash}`)

/** Undefined if the password has changed. `untied` is what release 0.1 made where it could not read the hash. */
export function sortOf(record: SessionRecord, password: PasswordField, user: object): Sort | 'untied' | undefined {
  const is = (sort: Sort, text: string): boolean => sameSecret(record.passwordTie, tieOf(record.id, sort, text))
  const present = password.tieOf(user)
  if (is('ordinary', present)) return 'ordinary'
  if (is('unconfirmed', present)) return 'unconfirmed'
  if (is('impersonated', present)) return 'impersonated'
  return is('ordinary', password.firstTieOf(user)) ? 'untied' : undefined
}
