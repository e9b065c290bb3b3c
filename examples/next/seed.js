// Makes the tables and one user: demo@example.com, with the password "password". A real app has migrations for this.
import { createClient } from '@libsql/client'
import { sqlStore } from 'sanctum-ts/sql'

const db = createClient({ url: `file:${process.env.DB_DATABASE || 'app.sqlite'}` })

await db.execute(
  'create table if not exists users (id integer primary key, name text, email text unique, password text)',
)
await db.execute(
  "insert or ignore into users values (1, 'Demo User', 'demo@example.com', '$2y$04$eEVMSaWfYzlCLWRvD1HojO6D7YHt04MYh2OA.uD.xy4Km/y/t2qsO')",
)
await sqlStore(db).migrate()
