// What each layer adds to a request, in units of one request with no authentication.
import { caseNamed, casesMatching } from '../cases.mjs'
import { measureAtOnce, shareCells } from '../cpu-time.mjs'
import { table, twoPlaces } from '../report.mjs'
import { startAll } from '../stage.mjs'

const USUAL = '^(empty-middlewares|postgres/(verify-token|auth-alone|token|session|middleware-alone))$'
const HEAD = ['Server', 'CPU time (µs)', 'Added (bare requests)', 'Of no authentication', 'Of the limit', 'Range']

export async function layers({ only = USUAL, rounds = 5, seconds = 6, warm, sessions }) {
  const specs = new Set([caseNamed('no-auth'), caseNamed('postgres/limit'), ...casesMatching(only)])
  const servers = await startAll(
    [...specs].map((spec) => ({ ...spec, sessions })),
    warm,
  )
  const results = await measureAtOnce(servers, rounds, seconds)
  const [bare, limit] = results
  const rows = results.map((result) => [
    result.database === 'sqlite' ? `${result.label}, SQLite` : result.label,
    (result.cost * 1e6).toFixed(1),
    twoPlaces(result.cost / bare.cost - 1),
    twoPlaces(bare.cost / result.cost),
    ...(result.isOpen ? ['', ''] : shareCells(result, limit)),
  ])
  return table(HEAD, rows)
}

/** The same table in a short run, for tuning. */
export const compare = (options) =>
  layers({ only: '^postgres/(token|session)$', rounds: 3, seconds: 2, warm: 30, sessions: 500, ...options })
