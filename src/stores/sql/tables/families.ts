import type { FamilyRecord, FamilyStore } from '../../../contracts/store.ts'
import { bound, type Clause, listOf, sql } from '../clause.ts'
import type { Connection } from '../connection.ts'
import { integerOperand, type Operand, textOperand } from '../dialects/dialect.ts'
import type { Row } from '../drivers/driver.ts'
import { FAMILIES, type Table, TEXT_FAMILIES } from '../schema/definition.ts'
import type { Schema } from '../schema.ts'
import type { Shaped } from '../table.ts'
import { isTextKey } from './token-ids.ts'
import type { TokenShape } from './token-shape.ts'

const COLUMNS = 'id, token_table, token_hash, hash, previous_hash, refreshed_at, expires_at, token_id'

/** The table for the families of a token table, and its column for a token's id. */
export function familiesOf(tokens: TokenShape): { table: Table; tokenId: Operand } {
  return isTextKey(tokens.id)
    ? { table: TEXT_FAMILIES, tokenId: textOperand(`${TEXT_FAMILIES.name}.token_id`) }
    : { table: FAMILIES, tokenId: integerOperand(`${FAMILIES.name}.token_id`) }
}

function toRecord(row: Row): FamilyRecord {
  return {
    id: row.id as string,
    tokenId: row.token as string,
    tokenHash: row.access as string,
    hash: row.hash as string,
    previousHash: row.previous as string | null,
    refreshedAt: Number(row.refreshed),
    expiresAt: Number(row.expires),
  }
}

/** Rows name their token table, since one database may hold several. */
export function sqlFamilies(
  db: Connection,
  schema: Schema,
  shaped: Shaped<TokenShape>,
  tokenTable: string,
): FamilyStore {
  const home = (): Promise<ReturnType<typeof familiesOf>> => shaped(async (tokens) => familiesOf(tokens))

  async function select(test: (tokenId: Operand) => Clause): Promise<FamilyRecord[]> {
    const { table, tokenId } = await home()
    if (!(await schema.has(table))) return []
    const { rows } = await db.run(
      ...sql`select id, ${db.dialect.asText(tokenId.sql)} as token, token_hash as access, hash, previous_hash as previous,
        refreshed_at as refreshed, expires_at as expires
        from ${table.name} where token_table = ${bound(tokenTable)} and ${test(tokenId)}`,
    )
    return rows.map(toRecord)
  }

  return {
    async insert(family) {
      const { table, tokenId } = await home()
      await schema.require(table)
      const { id, tokenHash, hash, previousHash, refreshedAt, expiresAt } = family
      const plain = [id, tokenTable, tokenHash, hash, previousHash, refreshedAt, expiresAt].map(bound)
      const values = listOf([...plain, db.dialect.write(family.tokenId, tokenId)])
      await db.run(...sql`insert into ${table.name} (${COLUMNS}) values (${values})`)
    },
    find: async (id) => (await select(() => ['id = ?', [id]]))[0],
    findByTokenIds: (tokenIds) => select((tokenId) => db.dialect.among(tokenId, tokenIds)),
    async advance({ id, tokenHash, hash, previousHash, refreshedAt }) {
      const { changes } = await db.run(
        `update ${(await home()).table.name} set token_hash = ?, hash = ?, previous_hash = ?, refreshed_at = ?
        where id = ? and hash = ?`,
        [tokenHash, hash, previousHash, refreshedAt, id, previousHash],
      )
      return changes > 0
    },
    async delete(id) {
      await db.run(`delete from ${(await home()).table.name} where id = ?`, [id])
    },
  }
}
