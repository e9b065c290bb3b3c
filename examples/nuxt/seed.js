// Makes the tables and one user: demo@example.com, with the password "password". A real app has migrations for this.
import Database from 'libsql'
import { sqlStore } from 'sanctum-ts/sql'

const db = new Database(process.env.DB_DATABASE || 'app.sqlite')

db.exec('create table if not exists users (id integer primary key, name text, email text unique, password text)')
db.exec(
  "insert or ignore into users values (1, 'Demo User', 'demo@example.com', '$2y$04$eEVMSaWfYzlCLWRvD1HojO6D7YHt04MYh2OA.uD.xy4Km/y/t2qsO')",
)
await sqlStore(db).migrate()
