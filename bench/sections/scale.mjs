// The same requests on PostgreSQL with 100,000 users and sessions, and with a million.
// What grows is the database's work, so this goes by the clock and not by the server's CPU time.
import assert from 'node:assert/strict'
import { caseNamed } from '../cases.mjs'
import { median, table, twoPlaces, whole } from '../report.mjs'
import { byTurns, medianOf, ratiosOf } from '../rounds.mjs'
import { startAll } from '../stage.mjs'
import { LISTINGS, LOW_COST, logIn, USERS } from '../users.mjs'

const SIZES = [100_000, 1_000_000]

const specOf = (size) => ({
  ...caseNamed('postgres/session'),
  seed: `crowd${size}`,
  size,
  stride: size / USERS,
  options: { routes: { login: true, sessions: true }, passwords: { cost: LOW_COST } },
})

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

async function list({ url, credentials }, owner) {
  const sessions = await (await fetch(`${url}/api/sessions`, { headers: credentials[owner] })).json()
  assert.equal(sessions.length, LISTINGS[owner], 'A listing has the wrong length.')
}

/**
 * A short run would miss our write-behind, which comes once a minute. So each run ends with a timed flush, and the
 * share of it that such a run owes is added to the run's time. That also keeps it out of another server's run.
 */
async function measureRate(server, seconds) {
  await server.load(1)
  await server.ask('flush')
  const run = await server.load(seconds)
  const flush = await server.ask('flush')
  // A run that did not get through the rotation wrote fewer rows than a minute would have.
  const owed = (run.seconds / 60) * Math.max(1, server.credentials.length / run.requests)
  const share = Math.min(1, owed)
  return run.requests / (run.seconds + flush.seconds * share)
}

async function measure(server, round, seconds) {
  const result = { request: 1000 / (await measureRate(server, seconds)) }
  // Other users each time, from all over the table, and none of those whose listings are measured.
  const userOf = (at) => ((((round * 100 + at) * 7919) % (USERS - 10)) + 10) * server.stride
  result.login = await timeOf(100, (at) => logIn(server.url, userOf(at)))
  for (const [owner, length] of LISTINGS.entries()) result[length] = await timeOf(9, () => list(server, owner))
  return result
}

export async function scale({ rounds = 4, seconds = 2, warm }) {
  const servers = await startAll(SIZES.map(specOf), warm)
  const [small, large] = (await byTurns(servers, rounds, (server, round) => measure(server, round, seconds))).values()
  const rows = [
    ['A session request, under full load', 'request'],
    [`A login, at bcrypt cost ${LOW_COST}`, 'login'],
    ...LISTINGS.map((length) => [`Listing an owner's ${whole(length)} sessions`, length]),
  ].map(([label, figure]) => [
    label,
    ...[small, large].map((runs) => medianOf(runs, figure).toFixed(3)),
    twoPlaces(median(ratiosOf(large, small, figure))),
  ])
  return table(['Cost of', ...SIZES.map((size) => `With ${whole(size)} (ms)`), 'Ratio'], rows)
}
