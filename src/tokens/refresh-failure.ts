// A refresh that gave no pair. Its client still holds the refresh token, which must not pass for a stolen one.
import type { FamilyRecord, TokenRecord } from '../contracts/store.ts'
import { NOTE } from '../data/notes.ts'
import type { TokenParts } from './parts.ts'

/** Ends the note of a refresh whose pair no one has got, and of one whose pair a retry has just got. */
export const [OWED, GIVEN] = ['owed', 'given']

interface Unfinished {
  /** The family and the row before the refresh. */
  family: FamilyRecord
  row: TokenRecord
  next: FamilyRecord
  salt: string
}

/**
 * Either write may have landed, or may yet. So nothing is undone: the pair is noted as owed, and a retry gets that same
 * pair, whichever writes it finds made.
 */
export async function keepUsable(
  parts: TokenParts,
  { family, row, next, salt }: Unfinished,
  error?: unknown,
): Promise<void> {
  const { notes, families, rows, repairs } = parts
  if (await notes.keep(NOTE.refreshSalt(next.id, next.hash), `${salt}:${row.hash}:${OWED}`, family.expiresAt)) return

  // A store without notes can only step back, now and once more when the failed call has ended.
  async function stepBack(): Promise<void> {
    const { hash, expiresAt, createdAt, updatedAt } = row
    await families.advance({ ...family, previousHash: next.hash })
    await rows.replace(row.id, next.tokenHash, { hash, expiresAt, createdAt, updatedAt })
  }
  repairs.after(error, stepBack)
  await stepBack().catch(() => repairs.add(stepBack))
}
