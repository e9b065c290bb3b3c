import { describe } from 'vitest'
import { lacks } from '../../support/programs.ts'
import { processTests } from '../sql/suites/processes.ts'
import { empty, emptyMongoStore, mongoForSuite } from './support.ts'

describe.skipIf(lacks('mongodb'))('two processes on MongoDB', () => {
  const mongo = mongoForSuite()
  const asRow = (date) => ({ last_used_at: date.toISOString().slice(0, 19).replace('T', ' ') })
  processTests(
    () => ({ engine: 'mongodb', reset: () => empty(mongo.db) }),
    () => mongo.url,
    {
      emptyStore: () => emptyMongoStore(mongo.db),
      lastUses: async () => (await mongo.db.collection('sanctum_tokens').distinct('lastUsedAt')).map(asRow),
    },
  )
})
