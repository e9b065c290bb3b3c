// The handles that exist on one runtime alone. Bun and workerd come from test/platforms.
import { builtinModules, createRequire } from 'node:module'
import { join } from 'node:path'
import { afterAll, beforeAll, describe, expect, test } from 'vitest'
import { RUNTIMES, run } from '../platforms/support/processes.ts'
import { below, reaches } from '../support/tier.ts'
import { handleChecks } from './support/checks.ts'
import { createPlace, isMissing } from './support/places.ts'
import { GENERATED, HERE } from './support/prisma.ts'

const fromPlatforms = createRequire(join(HERE, '../platforms/'))
const TSCONFIG = join(HERE, '../../tsconfig.json')

function expectAllPassed({ results, fixed, error }) {
  expect(error).toBeUndefined()
  const failures = handleChecks(() => {}).filter(({ name }) => results[name] !== 'passed')
  expect(failures, failures.map(({ name }) => `${name}: ${results[name]}`).join('\n')).toHaveLength(0)
  // The handle itself is fixed, and a Proxy of it is not.
  expect(fixed).toEqual([true, false])
}

describe("Bun's SQL", () => {
  const more = reaches('all') ? [['postgres', 'drizzle'], ['mysql'], ['sqlite']] : []
  for (const [engine, ...orm] of [['postgres'], ...more]) {
    test.skipIf(isMissing(engine))(`passes every check on ${[engine, ...orm].join(' under ')}`, async () => {
      const place = await createPlace(engine)
      await place.close()
      const printed = await run([...RUNTIMES.Bun, 'programs/bun.ts', engine, place.url, ...orm], HERE)
      expectAllPassed(JSON.parse(printed))
    })
  }

  test("Bun's Redis client is refused by name", async () => {
    const program = `import { memoryStore } from 'sanctum-ts'; import { redisStore } from 'sanctum-ts/redis'
      redisStore(new Bun.RedisClient('redis://127.0.0.1:1'), { tokens: memoryStore() })`
    await expect(run([...RUNTIMES.Bun, '-e', program], HERE)).rejects.toThrow("the Redis client is Bun's own")
  })
})

describe('D1 in workerd', () => {
  let worker
  beforeAll(async () => {
    const scriptPath = join(GENERATED, 'worker.js')
    await fromPlatforms('esbuild').build({
      entryPoints: [join(HERE, 'programs/worker.ts')],
      outfile: scriptPath,
      tsconfig: TSCONFIG,
      bundle: true,
      // What we know of a handle must not depend on the names of its classes.
      minify: true,
      format: 'esm',
      target: 'es2024',
      conditions: ['workerd', 'worker', 'browser'],
      external: ['node:*', ...builtinModules],
    })
    worker = new (fromPlatforms('miniflare').Miniflare)({
      modules: [{ type: 'ESModule', path: scriptPath }],
      compatibilityDate: '2026-01-01',
      compatibilityFlags: ['nodejs_compat'],
      d1Databases: ['PLAIN', 'ORM'],
      cf: false,
    })
  })
  afterAll(() => worker?.dispose())
  const ask = async (path) => (await worker.dispatchFetch(`http://localhost${path}`)).json()

  test('the binding passes every check', async () => expectAllPassed(await ask('/d1')))

  test.skipIf(below('all'))('Drizzle over it passes every check', async () => expectAllPassed(await ask('/drizzle')))

  test('a request with a token or a session is one statement', async () => {
    expect(await ask('/statements')).toEqual([1, 1])
  })

  test('drizzleUsers looks up more ids than D1 has parameters', async () => {
    expect(await ask('/many-users')).toEqual([{ id: 1 }, { id: 250 }])
  })

  test('a session, which may read from a replica, is refused', async () => {
    expect((await ask('/session')).error).toMatch(/is a D1 session.*Pass the binding itself/)
  })
})
