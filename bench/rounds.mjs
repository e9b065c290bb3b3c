// Measuring servers by turns, for the figures that include waiting, which CPU time does not show.
import { median } from './report.mjs'

/** Gives each server's results, one for each round. */
export async function byTurns(servers, rounds, measure) {
  const results = new Map(servers.map((server) => [server, []]))
  for (let round = 1; round <= rounds; round++) {
    console.error(`Round ${round} of ${rounds}`)
    // Every other round goes backwards, so that no server always follows the same one.
    for (const server of round % 2 ? servers : servers.toReversed()) {
      results.get(server).push(await measure(server, round))
    }
  }
  return results
}

export const medianOf = (runs, figure) => median(runs.map((run) => run[figure]))

/** The ratio of two servers' figures, in each round. */
export const ratiosOf = (runs, others, figure) => runs.map((run, at) => run[figure] / others[at][figure])
