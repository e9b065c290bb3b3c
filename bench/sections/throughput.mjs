// Requests for each second of a server's own CPU time.
import { writeFileSync } from 'node:fs'
import { casesMatching } from '../cases.mjs'
import { chart } from '../chart.mjs'
import { measureAtOnce, shareCells } from '../cpu-time.mjs'
import { releases } from '../releases.mjs'
import { DATABASES, table, twoPlaces, whole } from '../report.mjs'
import { startAll } from '../stage.mjs'

/** With many more servers than these, each gets too little of the core for a steady figure. */
const USUAL = '^(no-auth|postgres/(limit|token|session|floor|better-auth-.*|adonis|passport))$'

/** The label, a case, and the case that it is divided by. */
const RATIOS = [
  ['Token on PostgreSQL, to the limit', 'postgres/token', 'postgres/limit'],
  ['Session on PostgreSQL, to the limit', 'postgres/session', 'postgres/limit'],
  ...releases.flatMap((release) =>
    [
      ['Token on PostgreSQL', 'postgres/token'],
      ['First-party page on PostgreSQL', 'postgres/page'],
      ['Session on PostgreSQL', 'postgres/session'],
      ['Token on SQLite', 'sqlite/token'],
    ].map(([label, name]) => [`${label}, to release ${release}`, name, `${name}@${release}`]),
  ),
  ['First-party page on PostgreSQL, to a plain token request', 'postgres/page', 'postgres/token'],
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

export async function throughput({ only = USUAL, rounds = 5, seconds = 10, warm = 100, write }) {
  const results = await measureAtOnce(await startAll(casesMatching(only), warm), rounds, seconds)
  const named = (name) => results.find((result) => result.name === name)
  if (write) writeFileSync(new URL('../../docs/benchmark.svg', import.meta.url), chart(results))

  const figures = results.map(({ label, database, cost, connections, framework }) => {
    const shareOf = (other) => (other && !connections && !framework ? twoPlaces(other.cost / cost) : '')
    const limit = database === 'postgres' && named('postgres/limit')
    return [label, DATABASES[database] ?? '', whole(1 / cost), shareOf(named('no-auth')), shareOf(limit)]
  })
  const ratios = RATIOS.flatMap(([label, name, other]) =>
    named(name) && named(other) ? [[label, ...shareCells(named(name), named(other))]] : [],
  )
  return [
    table(['Server', 'Database', 'Requests a CPU second', 'Of no authentication', 'Of the limit'], figures, 2),
    ...(ratios.length > 0 ? [table(['Ratio of rates', 'Whole run', 'Range'], ratios)] : []),
  ].join('\n\n')
}
