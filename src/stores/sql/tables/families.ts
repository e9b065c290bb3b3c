import type { FamilyRecord, FamilyStore } from '../../store.ts'
import type { Connection } from '../connection.ts'
import type { Clause } from '../dialects/index.ts'
import type { Schema } from '../schema.ts'

/** Rows name their token table, since one database may hold several. */
export function sqlFamilies(db: Connection, schema: Schema, tokenTable: string): FamilyStore {
  async function select([test, values]: Clause): Promise<FamilyRecord[]> {
    if (!(await schema.installed())) return []
    const { rows } = await db.run(
      `select id, ${db.dialect.asText('token_id')} as token, token_hash, hash, previous_hash, refreshed_at, expires_at
       from sanctum_families where token_table = ? and ${test}`,
      [tokenTable, ...values],
    )
    return rows.map((row) => ({
      id: row.id as string,
      tokenId: row.token as string,
      tokenHash: row.token_hash as string,
      hash: row.hash as string,
      previousHash: row.previous_hash as string | null,
      refreshedAt: Number(row.refreshed_at),
      expiresAt: Number(row.expires_at),
    }))
  }

  return {
    async insert(family) {
      await schema.require()
      await db.insert('sanctum_families', {
        id: family.id,
        token_table: tokenTable,
        token_id: family.tokenId,
        token_hash: family.tokenHash,
        hash: family.hash,
        previous_hash: family.previousHash,
        refreshed_at: family.refreshedAt,
        expires_at: family.expiresAt,
      })
    },
    find: async (id) => (await select(['id = ?', [id]]))[0],
    findByTokenIds: (tokenIds) => select(db.dialect.among('token_id', tokenIds, true)),
    async advance({ id, tokenHash, hash, previousHash, refreshedAt }) {
      const { changes } = await db.run(
        'update sanctum_families set token_hash = ?, hash = ?, previous_hash = ?, refreshed_at = ? where id = ? and hash = ?',
        [tokenHash, hash, previousHash, refreshedAt, id, previousHash],
      )
      return changes > 0
    },
    delete: async (id) => void (await db.run('delete from sanctum_families where id = ?', [id])),
  }
}
