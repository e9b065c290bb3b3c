import pg from 'pg'
import { sqlStore } from 'sanctum-ts/sql'

const db = new pg.Pool({ connectionString: process.env.DATABASE_URL })
await sqlStore(db).migrate()
await db.end()
