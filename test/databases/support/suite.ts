import { sqlStore } from 'sanctum-ts/sql'
import { afterAll, beforeAll, describe, test } from 'vitest'
import { handleChecks } from './checks.ts'
import { namesOn, openHandle } from './handles.ts'
import { isMissing } from './places.ts'

export function handleTests(engine, server = engine) {
  describe.skipIf(isMissing(server)).each(namesOn(engine))('%s', (name) => {
    let handle
    beforeAll(async () => {
      handle = await openHandle(engine, name, server)
      await sqlStore(handle.db).migrate()
    })
    afterAll(() => handle?.close())
    for (const check of handleChecks(() => handle)) test(check.name, check.run)
  })
}
