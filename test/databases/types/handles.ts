import type { D1Database, D1DatabaseSession } from '@cloudflare/workers-types/index.ts'
import type { PGlite } from '@electric-sql/pglite'
import type { Client } from '@libsql/client'
import type { neon } from '@neondatabase/serverless'
import type { Redis as Upstash } from '@upstash/redis'
import type { LibSQLDatabase } from 'drizzle-orm/libsql'
import type { MySql2Database } from 'drizzle-orm/mysql2'
import type { NodePgDatabase } from 'drizzle-orm/node-postgres'
import type { Knex } from 'knex'
import type { Pool as MariadbPool } from 'mariadb'
import type { Pool as MysqlPool } from 'mysql'
import type { IDatabase } from 'pg-promise'
import type { Sql } from 'postgres'
import type { RedisClientType } from 'redis'
import { memoryStore } from 'sanctum-ts'
import { redisStore } from 'sanctum-ts/redis'
import { sqlStore } from 'sanctum-ts/sql'
import type { Sequelize } from 'sequelize'
import type { DataSource } from 'typeorm'
import type { PrismaClient } from '../generated/postgres/client/index.js'

declare function a<Handle>(): Handle

sqlStore(a<Sql>())
sqlStore(a<PGlite>())
sqlStore(a<ReturnType<typeof neon>>())
sqlStore(a<Client>())
sqlStore(a<D1Database>())
sqlStore(a<NodePgDatabase | MySql2Database | LibSQLDatabase>())
sqlStore(a<PrismaClient>())
sqlStore(a<PrismaClient>().$extends({}))
sqlStore(a<Knex>())
sqlStore(a<Sequelize>())
sqlStore(a<DataSource>())

// @ts-expect-error
sqlStore(a<MariadbPool>())
// @ts-expect-error
sqlStore(a<MysqlPool>())
// @ts-expect-error
sqlStore(a<IDatabase<object>>())
// @ts-expect-error
sqlStore(a<D1DatabaseSession>())
// @ts-expect-error
sqlStore(a<Promise<DataSource>>())
// @ts-expect-error
redisStore(a<Upstash>(), { tokens: memoryStore() })
// @ts-expect-error
redisStore(a<RedisClientType>().legacy(), { tokens: memoryStore() })
