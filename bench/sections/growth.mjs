// What the work on one owner's tokens costs when that owner has ten times as many.
// What grows is the database's work, so this goes by the clock, with no HTTP in between.
import assert from 'node:assert/strict'
import { mkdtempSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { fill, openDatabase } from '../database.mjs'
import { DATABASES, median, table, twoPlaces, whole } from '../report.mjs'
import { postgresPort } from '../stage.mjs'

const SIZES = [10_000, 100_000]
const TOKENS = 'personal_access_tokens'
const OWNER = { id: 1 }
const key = (n) => String(n).padStart(64, '0')

/** With how many times the rows each job has to deal. */
const JOBS = {
  create: ['Creating a token', 1],
  capped: ['Creating a token under `maxTokensPerOwner`', 1],
  page: ['Listing a page of 100', 1],
  revoke: ['Revoking one token', 1],
  revokeAll: ['Revoking all but one', 10],
  prune: ['Pruning half, beside live families', 10],
}

/** The median of `count` calls, one after another, in milliseconds. */
async function timeOf(count, call) {
  const times = []
  for (let at = 0; at < count; at++) {
    const started = performance.now()
    await call(at)
    times.push(performance.now() - started)
  }
  return median(times)
}

async function measure(db, size) {
  const [{ createSanctum }, { sqlStore }] = await Promise.all(
    ['index', 'sql'].map((entry) => import(`../../dist/${entry}.js`)),
  )
  const options = { store: sqlStore(db.handle), users: { find: () => OWNER }, storeTimeout: '1m' }
  const [sanctum, capped] = [createSanctum(options), createSanctum({ ...options, maxTokensPerOwner: 100 })]
  const tokens = sanctum.tokens(OWNER)
  const isPostgres = db.dialect === 'postgres'
  const analyze = () => db.exec(isPostgres ? 'vacuum analyze' : 'analyze')
  await options.store.migrate()

  /** Tokens that have expired and are not pruned yet. Gives the id of the first. */
  async function seed() {
    for (const name of [TOKENS, 'sanctum_families']) await db.exec(`${isPostgres ? 'truncate' : 'delete from'} ${name}`)
    const row = { tokenable_type: 'App\\Models\\User', tokenable_id: 1, name: 'job', expires_at: '2020-01-01 00:00:00' }
    await fill(db, TOKENS, size, (n) => ({ ...row, token: key(n) }))
    await analyze()
    return Number((await tokens.list({ limit: 1 }))[0].id)
  }

  const first = await seed()
  const spread = (at) => first + Math.floor((at * (size - 200)) / 25)
  const result = {
    create: await timeOf(25, () => sanctum.createToken(OWNER, 'new')),
    capped: await timeOf(25, () => capped.createToken(OWNER, 'new')),
    page: await timeOf(25, async (at) =>
      assert.equal((await tokens.list({ limit: 100, after: { id: spread(at) } })).length, 100),
    ),
    revoke: await timeOf(25, async (at) => assert(await tokens.revoke(spread(at)))),
    revokeAll: await timeOf(1, async () => assert.equal(await tokens.revokeAll({ except: first + 1 }), size + 24)),
  }

  await seed()
  await db.exec(`insert into sanctum_families
    select token, '${TOKENS}', id, token, token, null, 0, 9000000000000 from ${TOKENS} where id % 2 = 0`)
  await analyze()
  result.prune = await timeOf(1, async () => assert.equal((await sanctum.pruneExpired()).tokens, size / 2))
  return result
}

export async function growth({ rounds = 3 }) {
  const folder = mkdtempSync(join(tmpdir(), 'sanctum-bench-'))
  const locations = {
    postgres: `postgres://postgres@127.0.0.1:${await postgresPort()}/postgres`,
    sqlite: join(folder, 'growth.sqlite'),
  }
  const rows = []
  try {
    for (const [name, location] of Object.entries(locations)) {
      const db = openDatabase(location)
      const runs = SIZES.map(() => [])
      for (let round = 0; round < rounds; round++) {
        for (const [at, size] of SIZES.entries()) runs[at].push(await measure(db, size))
      }
      await db.close()
      for (const [job, [label, times]] of Object.entries(JOBS)) {
        const [small, large] = runs.map((each) => median(each.map((run) => run[job])))
        rows.push([DATABASES[name], label, twoPlaces(small), twoPlaces(large), twoPlaces(large / small), times])
      }
    }
  } finally {
    rmSync(folder, { recursive: true })
  }
  return table(
    ['Database', 'Cost of', ...SIZES.map((size) => `With ${whole(size)} (ms)`), 'Ratio', "The job's ratio"],
    rows,
    2,
  )
}
