import { writeFileSync } from 'node:fs'
import { casesMatching } from '../cases.mjs'
import { chart } from '../chart.mjs'
import { DATABASES, median, percent, range, table, twoPlaces, whole } from '../report.mjs'
import { byTurns, measureRate, medianOf, ratiosOf } from '../rounds.mjs'
import { startAll } from '../stage.mjs'

const USUAL = '^(no-auth|postgres/(?!lone|token-million).*|sqlite/token(-released)?)$'

/** The label, a case, and the case that it is divided by. */
const RATIOS = [
  ['First-party page on PostgreSQL, to a plain token request', 'postgres/page', 'postgres/token'],
  ['Token on PostgreSQL, to no authentication', 'postgres/token', 'no-auth'],
  ['Token on PostgreSQL, to the floor', 'postgres/token', 'postgres/floor'],
  ["Token on PostgreSQL, to Better Auth's API key", 'postgres/token', 'postgres/better-auth-key'],
  ['Token on PostgreSQL, to AdonisJS', 'postgres/token', 'postgres/adonis'],
  ["Session on PostgreSQL, to Better Auth's", 'postgres/session', 'postgres/better-auth-session'],
  ['Session on PostgreSQL, to Passport', 'postgres/session', 'postgres/passport'],
  ['Token on SQLite, to the floor', 'sqlite/token', 'sqlite/floor'],
  ['One connection on PostgreSQL, to the floor', 'postgres/lone-token', 'postgres/lone-floor'],
  ['1,000,000 tokens on PostgreSQL, to 10,000', 'postgres/token-million', 'postgres/token'],
  ['1,000,000 tokens on SQLite, to 10,000', 'sqlite/token-million', 'sqlite/token'],
  ['Express on SQLite, to its floor', 'sqlite/express-token', 'sqlite/express-floor'],
  ['Fastify on SQLite, to its floor', 'sqlite/fastify-token', 'sqlite/fastify-floor'],
]

export async function throughput({ only, rounds = 6, seconds = 2, write }) {
  const servers = await startAll(casesMatching(only ?? USUAL))
  // The other libraries are so far from us that half as many rounds will do.
  const sitsOut = ({ server }, round) => !only && round % 2 === 0 && !['sanctum', 'no-auth'].includes(server)
  const measured = await byTurns(servers, rounds, (each, round) => !sitsOut(each, round) && measureRate(each, seconds))
  const results = [...measured].map(([server, runs]) => ({ ...server, runs, rate: medianOf(runs, 'rate') }))
  const runsOf = (name) => results.find((result) => result.name === name)?.runs ?? []
  if (write) writeFileSync(new URL('../../docs/benchmark.svg', import.meta.url), chart(results))

  const figures = results.map(({ label, database, rate, runs, connections, framework }) => {
    const shares = connections || framework ? [] : ratiosOf(runs, runsOf('no-auth'), 'rate')
    const flush = medianOf(runs, 'flush')
    const rates = runs.map((run) => run.rate)
    return [
      label,
      DATABASES[database] ?? '',
      whole(rate),
      range(rates, whole),
      medianOf(runs, 'p99').toFixed(1),
      shares.length > 0 ? percent(median(shares)) : '',
      flush ? whole(flush * 1000) : '',
    ]
  })
  const ratios = RATIOS.flatMap(([label, name, other]) => {
    const all = ratiosOf(runsOf(name), runsOf(other), 'rate')
    return all.length > 0 ? [[label, twoPlaces(median(all)), range(all, twoPlaces)]] : []
  })
  return [
    table(['Server', 'Database', 'Requests/s', 'Range', 'p99 (ms)', 'Of no authentication', 'Flush (ms)'], figures, 2),
    ...(ratios.length > 0 ? [table(['Ratio of rates', 'Median', 'Range'], ratios)] : []),
  ].join('\n\n')
}
