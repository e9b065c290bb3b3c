// What authentication adds to a lone request when the database is across a network.
import { once } from 'node:events'
import { connect, createServer } from 'node:net'
import { caseNamed, casesMatching } from '../cases.mjs'
import { table, twoPlaces } from '../report.mjs'
import { byTurns, medianOf } from '../rounds.mjs'
import { postgresPort, startAll } from '../stage.mjs'

const DELAY = 5
const USUAL = '^postgres/(limit|token|session|floor|better-auth-.*|adonis|passport)$'

/** A timer is not exact, and the driver takes time too. So one round trip is measured, with this server. */
const ONE_QUERY = {
  name: 'one-query',
  label: 'No authentication, one `select 1`',
  server: 'no-auth',
  isOpen: true,
  database: 'postgres',
  seeder: 'sanctum',
  seed: 'tokens',
}

/** A loopback proxy that holds back the database's answers, once `slowDown` was called. */
async function startProxy(port) {
  let isSlow = false
  const proxy = createServer({ noDelay: true }, (client) => {
    const database = connect({ host: '127.0.0.1', port, noDelay: true })
    client.pipe(database)
    database.on('data', (chunk) => (isSlow ? setTimeout(() => client.write(chunk), DELAY) : client.write(chunk)))
    // A server that is stopped resets its connections. Any other loss shows as a wrong answer.
    client.on('error', () => {}).on('close', () => database.destroy())
    database.on('error', () => {}).on('close', () => client.destroy())
  })
  await once(proxy.listen(0, '127.0.0.1').unref(), 'listening')
  return { port: proxy.address().port, slowDown: () => (isSlow = true) }
}

export async function roundTrips({ only = USUAL, rounds = 3, seconds = 1, warm }) {
  const proxy = await startProxy(await postgresPort())
  const specs = [caseNamed('no-auth'), ONE_QUERY, ...casesMatching(only).filter((each) => each.database === 'postgres')]
  // The servers warm up with no delay, which would let too few requests through.
  const servers = await startAll(
    specs.map((spec) => ({ ...spec, databasePort: proxy.port })),
    warm,
  )
  proxy.slowDown()

  const measured = await byTurns(servers, rounds, (server) => server.load(seconds, 1))
  const times = servers.map((server) => medianOf(measured.get(server), 'p50'))
  const [bare, oneQuery] = times
  const rows = servers.map(({ label }, at) => {
    const added = times[at] - bare
    return [label, ...[times[at], added, added / (oneQuery - bare)].map(twoPlaces)]
  })
  return table(['Server', 'Median answer (ms)', 'Added (ms)', 'Added (round trips)'], rows)
}
