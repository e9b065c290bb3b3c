import { storeSuite } from 'sanctum-ts/testing'
import { describe, test } from 'vitest'
import { lacks } from '../../support/programs.ts'
import { below } from '../../support/tier.ts'
import { lifecycleTests } from '../suites/lifecycle.ts'
import { modelTest } from '../suites/model.ts'
import { refreshTests } from '../suites/refresh.ts'
import { documentTests } from './documents.ts'
import { mongooseTests } from './mongoose.ts'
import { emptyMongoStore, mongoForSuite } from './support.ts'
import { tenantTests } from './tenants.ts'
import { usersTests } from './users.ts'

describe.skipIf(lacks('mongodb'))('MongoDB', () => {
  const mongo = mongoForSuite()
  const emptyStore = () => emptyMongoStore(mongo.db)

  describe('the store suite', () => {
    for (const { name, run } of storeSuite(emptyStore)) test(name, run)
  })
  describe('Mongoose', () => mongooseTests(mongo))

  describe.skipIf(below('all'))('in depth', () => {
    describe('token pairs', () => refreshTests(emptyStore))
    describe('the lifecycle', () => lifecycleTests(emptyStore))
    modelTest(emptyStore, 3)
    describe('the documents', () => documentTests(mongo))
    describe('tenants', () => tenantTests(mongo))
    describe('a collection of users', () => usersTests(mongo))
  })
})
