// Measuring servers by turns, so that a slow minute of the machine falls on all of them.
import { median } from './report.mjs'

/** Gives each server's results, one for each round. A round for which `measure` gives nothing is left out. */
export async function byTurns(servers, rounds, measure) {
  const results = new Map(servers.map((server) => [server, []]))
  for (let round = 1; round <= rounds; round++) {
    console.error(`Round ${round} of ${rounds}`)
    // Every other round goes backwards, so that no server always follows the same one.
    for (const server of round % 2 ? servers : servers.toReversed()) {
      const result = await measure(server, round)
      if (result) results.get(server).push({ ...result, round })
    }
  }
  return results
}

export const medianOf = (runs, figure) => median(runs.map((run) => run[figure]))

/** The ratio of two servers' figures, in each round that measured both. */
export const ratiosOf = (runs, others, figure) =>
  runs.flatMap((run) => others.filter(({ round }) => round === run.round).map((other) => run[figure] / other[figure]))

/**
 * A short run would miss our write-behind, which comes once a minute. So each run ends with a timed flush, and the
 * share of it that such a run owes is added to the run's time. That also keeps it out of another server's run.
 */
export async function measureRate(server, seconds) {
  await server.load(1)
  await server.ask('flush')
  const run = await server.load(seconds * (server.length ?? 1))
  const flush = await server.ask('flush')
  // A run that did not get through the rotation wrote fewer rows than a minute would have.
  const owed = (run.seconds / 60) * Math.max(1, server.credentials.length / run.requests)
  const share = Math.min(1, owed)
  return { rate: run.requests / (run.seconds + flush * share), p99: run.p99, flush }
}
