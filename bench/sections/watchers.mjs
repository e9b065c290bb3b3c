// One round of `auth.watch()` for 10,000 tokens on PostgreSQL, beside asking for each by itself.
// It runs in this process, and counts that process's CPU time. The database's own is not seen.
import assert from 'node:assert/strict'
import { openDatabase } from '../database.mjs'
import { median, table, twoPlaces, whole } from '../report.mjs'
import { seed } from '../stage.mjs'

const WARM_UP_ROUNDS = 2

/** Takes the function that the watchers' timer would call, so that a round has a known start and end. */
function watchAll(auths, signal) {
  const { setInterval } = globalThis
  const rounds = []
  globalThis.setInterval = (round) => rounds.push(round)
  try {
    const signals = auths.map((auth) => auth.watch({ signal: AbortSignal.any([signal]) }))
    assert.equal(rounds.length, 1, 'The watchers do not share one timer.')
    return { signals, round: rounds[0] }
  } finally {
    globalThis.setInterval = setInterval
  }
}

/** A wrapped pool would share no look-ups, so a statement is counted when its connection goes back. */
async function costOf(pool, work) {
  let statements = 0
  const count = () => statements++
  pool.on('release', count)
  const before = process.cpuUsage()
  await work()
  const { user, system } = process.cpuUsage(before)
  pool.off('release', count)
  return { statements, cpu: (user + system) / 1000 }
}

export async function watchers({ rounds = 5 }) {
  const { location, credentials } = await seed({ database: 'postgres', server: 'sanctum', seed: 'tokens' })
  const [{ createSanctum }, { sqlStore, sqlUsers }] = await Promise.all([
    import('../../dist/index.js'),
    import('../../dist/sql.js'),
  ])
  const { handle: pool, close } = openDatabase(location)
  const sanctum = createSanctum({ store: sqlStore(pool), users: sqlUsers(pool), trackLastUsed: false })
  // Other sections need the seeded tokens, so the one that will be revoked is a new one.
  const { plainTextToken: doomed } = await sanctum.createToken({ id: 1 }, 'doomed')
  const tokens = [doomed, ...credentials.slice(1).map(({ authorization }) => authorization.slice('Bearer '.length))]
  const auths = await Promise.all(tokens.map((token) => sanctum.verifyToken(token)))

  const stop = new AbortController()
  const { signals, round } = watchAll(auths, stop.signal)
  const costs = []
  for (let at = 0; at < WARM_UP_ROUNDS + rounds; at++) costs.push(await costOf(pool, round))
  const measured = costs.slice(WARM_UP_ROUNDS)
  const shared = { statements: measured.at(-1).statements, cpu: median(measured.map(({ cpu }) => cpu)) }
  const separate = await costOf(pool, async () => {
    for (const auth of auths) assert(await auth.isStillValid(), 'A good token was refused.')
  })

  await sanctum.revokeToken(doomed)
  await round()
  const aborted = signals.flatMap((signal, at) => (signal.aborted ? at : []))
  assert.deepEqual(aborted, [0], 'A round must end the revoked watcher, and no other.')
  stop.abort()
  await close()

  const rows = [
    ['One round of `auth.watch()`', shared],
    ['`auth.isStillValid()` for each, one after another', separate],
  ].map(([label, { statements, cpu }]) => [label, whole(statements), whole(cpu), twoPlaces(cpu / separate.cpu)])
  return table([`Checking ${whole(auths.length)} tokens`, 'Statements', 'CPU time (ms)', 'Share of CPU time'], rows)
}
