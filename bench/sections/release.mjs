// Today's build and the released one, under load at the same time on one core. By turns, the drift of a shared machine
// is larger than the difference between them. Here it falls on both alike.
import { casesMatching } from '../cases.mjs'
import { DATABASES, median, range, table, twoPlaces } from '../report.mjs'
import { startAll, stopServers } from '../stage.mjs'

const USUAL = '^(postgres/(token|session|page)|sqlite/token)$'

async function compare(spec, rounds, seconds) {
  const [released] = casesMatching(`^${spec.name}-released$`)
  const pair = await startAll([spec, released])
  const ratios = []
  for (let round = 1; round <= rounds; round++) {
    const [today, before] = await Promise.all(pair.map((server) => server.load(seconds)))
    ratios.push(today.rate / before.rate)
    // Or the write of last-use times, which comes once a minute, would fall into one round.
    for (const server of pair) await server.ask('flush')
  }
  await stopServers()
  return [spec.label, DATABASES[spec.database], twoPlaces(median(ratios)), range(ratios, twoPlaces)]
}

export async function release({ only = USUAL, rounds = 8, seconds = 2 }) {
  const rows = []
  for (const spec of casesMatching(only)) rows.push(await compare(spec, rounds, seconds))
  return table(['Server', 'Database', 'Rate, to that of release 0.1.0', 'Range'], rows, 2)
}
