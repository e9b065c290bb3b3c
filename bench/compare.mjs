// The main measurement: every case in turn, round after round.
import { median, whole } from './report.mjs'
import { start } from './stage.mjs'

/**
 * A short run would miss our write-behind, which comes once a minute. So each run ends with a timed flush, and the
 * share of it that such a run owes is added to the run's time. That also keeps it out of another server's run.
 */
async function measure(server, seconds) {
  await server.load(1)
  await server.ask('flush')
  const run = await server.load(seconds * (server.length ?? 1))
  const flush = await server.ask('flush')
  // A run that did not get through the rotation wrote fewer rows than a minute would have.
  const owed = (run.seconds / 60) * Math.max(1, server.inRotation / run.requests)
  const share = Math.min(1, owed)
  return { rate: run.requests / (run.seconds + flush * share), p99: run.p99, flush }
}

export async function compare(cases, { rounds = 5, seconds = 4 }) {
  const runs = new Map()
  for (const spec of cases) runs.set(await start(spec), [])
  for (let round = 1; round <= rounds; round++) {
    // Every other round goes backwards, so that no server always follows the same one.
    for (const server of round % 2 ? [...runs.keys()] : [...runs.keys()].reverse()) {
      const run = await measure(server, seconds)
      runs.get(server).push(run)
      console.error(`Round ${round} of ${rounds}: ${server.name} ${whole(run.rate)}`)
    }
  }
  const results = [...runs].map(([server, all]) => {
    const [rates, p99s, flushes] = ['rate', 'p99', 'flush'].map((figure) => all.map((run) => run[figure]))
    return { ...server, rates, rate: median(rates), p99: median(p99s), flush: median(flushes) }
  })
  return { results, rounds, seconds }
}
