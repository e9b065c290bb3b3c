import type { DialectName } from '../drivers/driver.ts'
import type { Dialect } from './dialect.ts'
import { mysql } from './mysql.ts'
import { postgres } from './postgres.ts'
import { sqlite } from './sqlite.ts'

export const DIALECTS: Record<DialectName, Dialect> = { postgres, mysql, sqlite }
