import { CamelCasePlugin, Kysely } from 'kysely'
import { storeSuite } from 'sanctum-ts/testing'
import { beforeAll, describe, test } from 'vitest'
import { everyStoreTests } from '../../suites/every-store.ts'
import { emptySqlStore } from '../../suites/setup.ts'
import { largeIdTest } from './ids.ts'

export function kyselyTests(database, dialect) {
  const kysely = (...plugins) => new Kysely({ dialect: dialect(), plugins })

  describe('Kysely', () => {
    beforeAll(() => database().reset())
    for (const { name, run } of storeSuite(() => emptySqlStore(database(), kysely()))) test(name, run)
  })

  describe('Kysely with CamelCasePlugin', () => {
    beforeAll(() => database().reset())
    everyStoreTests(() => emptySqlStore(database(), kysely(new CamelCasePlugin())))
    largeIdTest(database, () => kysely(new CamelCasePlugin()))
  })
}
