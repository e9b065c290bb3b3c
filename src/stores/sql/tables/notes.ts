import type { NoteStore } from '../../store.ts'
import type { Connection } from '../connection.ts'
import { describe } from '../table.ts'

export function sqlNotes(db: Connection): NoteStore {
  const exists = async (): Promise<boolean> => (await describe(db, 'sanctum_notes')).size > 0
  const orReplace =
    db.dialect.name === 'mysql'
      ? ' on duplicate key update note = values(note), expires_at = values(expires_at)'
      : ' on conflict (id) do update set note = excluded.note, expires_at = excluded.expires_at'
  return {
    async put(key, text, expiresAt) {
      if (!(await exists())) return false
      await db.insert('sanctum_notes', { id: key, note: text, expires_at: expiresAt }, orReplace)
      return true
    },
    async get(key, now) {
      if (!(await exists())) return undefined
      const { rows } = await db.run('select note from sanctum_notes where id = ? and expires_at > ?', [key, now])
      return rows[0]?.note as string | undefined
    },
  }
}
