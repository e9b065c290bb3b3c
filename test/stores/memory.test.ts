import Libsql from 'libsql'
import { memoryStore } from 'sanctum-ts'
import { sqlStore } from 'sanctum-ts/sql'
import { storeSuite } from 'sanctum-ts/testing'
import { test } from 'vitest'

for (const { name, run } of storeSuite(() => memoryStore())) test(name, run)
for (const { name, run } of storeSuite(() => sqlStore(new Libsql(':memory:')))) test(`SQLite ${name}`, run)
