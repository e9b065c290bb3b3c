// The main method: all servers are under load at once on one core, and each is charged its own CPU time.
// Whatever else slows the machine then falls on all of them alike. Time in the database, or waiting for it, is not seen.
import { setTimeout as sleep } from 'node:timers/promises'
import { range, twoPlaces } from './report.mjs'

const usageOf = (servers) => Promise.all(servers.map((server) => server.ask('usage')))
const between = (from, to) => ({ requests: to.requests - from.requests, cpu: to.cpu - from.cpu })

async function sample(servers, rounds, seconds) {
  // The connections open in the first second, which is not counted.
  await sleep(1000)
  const samples = [await usageOf(servers)]
  for (let round = 1; round <= rounds; round++) {
    await sleep(seconds * 1000)
    samples.push(await usageOf(servers))
  }
  return samples
}

/**
 * A short run would miss our write-behind, which comes once a minute. So it ends with a flush. This gives the CPU
 * seconds that each request owes for that, on a server that has the core to itself.
 */
async function flushCostOf(server, { requests, cpu }, sent) {
  const forEachRow = (await server.ask('flush')).cpu / Math.min(sent, server.credentials.length)
  return forEachRow * Math.min(1, server.credentials.length / ((60 * requests) / cpu))
}

/** Gives each server with its `cost`, the CPU seconds for one request over the whole run, and the `costs` of the rounds. */
export async function measureAtOnce(servers, rounds, seconds) {
  console.error(`Measuring ${servers.length} servers at once for ${rounds * seconds} s`)
  const loads = servers.map((server) => server.load(1 + rounds * seconds))
  const [samples, ...runs] = await Promise.all([sample(servers, rounds, seconds), ...loads])
  return Promise.all(
    servers.map(async (server, at) => {
      const own = samples.map((all) => all[at])
      const total = between(own[0], own.at(-1))
      const owed = await flushCostOf(server, total, runs[at].requests)
      const costOf = ({ cpu, requests }) => cpu / requests + owed
      const costs = own.slice(1).map((usage, round) => costOf(between(own[round], usage)))
      return { ...server, cost: costOf(total), costs }
    }),
  )
}

/** Two cells: the rate of one result as a share of another's, and the range of that over the rounds. */
export function shareCells(result, other) {
  const shares = result.costs
    .map((cost, round) => other.costs[round] / cost)
    .filter((each) => each > 0 && each < Infinity)
  return [twoPlaces(other.cost / result.cost), range(shares, twoPlaces)]
}
