import type { NoteStore } from '../../../contracts/store.ts'
import type { Sweeper } from '../batches.ts'
import type { Connection } from '../connection.ts'
import { NOTES } from '../schema/definition.ts'
import type { Schema } from '../schema.ts'

/** A database that an earlier release migrated has no table for notes, and works without it. */
export function sqlNotes(db: Connection, schema: Schema, sweep: Sweeper): NoteStore {
  return {
    async put(key, text, expiresAt, now) {
      if (!(await schema.has(NOTES))) return false
      const row = { id: key, note: text, expires_at: expiresAt }
      await db.insert(NOTES.name, row, db.dialect.orReplace(['note', 'expires_at']))
      await sweep(db, ['expires_at <= ?', [now]])
      return true
    },
    async get(key, now) {
      if (!(await schema.has(NOTES))) return undefined
      const { rows } = await db.run('select note from sanctum_notes where id = ? and expires_at > ?', [key, now])
      return rows[0]?.note as string | undefined
    },
  }
}
