// Steady load with no forced flush, under a heap limit such as a small container has.
import { casesMatching } from '../cases.mjs'
import { table, whole } from '../report.mjs'
import { startAll, stopServers } from '../stage.mjs'

const SPANS = 6

const mebibytes = (bytes) => (bytes / 2 ** 20).toFixed(1)

async function soak(spec, seconds, heap, warm) {
  const [server] = await startAll([{ ...spec, nodeFlags: [`--max-heap-size=${heap}`] }], warm)
  const span = Math.ceil(seconds / SPANS)
  const heapBefore = await server.ask('liveHeap')
  await server.ask('sample')

  const samples = []
  for (let at = 1; at <= SPANS; at++) {
    samples.push({ ...(await server.load(span)), ...(await server.ask('sample')), second: at * span })
    console.error(`Second ${at * span}: RSS ${mebibytes(samples.at(-1).rss)} MiB`)
  }
  await server.ask('flush')
  const heapAfter = await server.ask('liveHeap')
  await stopServers()

  const [middle, last] = [samples[SPANS / 2 - 1], samples.at(-1)]
  const rise = ((last.rss - middle.rss) * 60) / (last.second - middle.second)
  const rows = samples.map(({ second, rate, p99, worst, worstDelay, rss }) => [
    second,
    whole(rate),
    ...[p99, worst, worstDelay].map((time) => time.toFixed(1)),
    mebibytes(rss),
  ])
  return [
    table(['Second', 'Requests/s', 'p99 (ms)', 'Slowest (ms)', 'Worst loop delay (ms)', 'RSS (MiB)'], rows, 0),
    `${spec.label}, with a heap limit of ${heap} MiB. In the second half RSS changed by ${mebibytes(rise)} MiB a minute.\n` +
      `After a full collection the heap held ${mebibytes(heapBefore)} MiB at the start, and ${mebibytes(heapAfter)} MiB at the end.`,
  ].join('\n\n')
}

export async function memory({ only = '^postgres/token$', seconds = 120, heap = 128, warm }) {
  const results = []
  for (const spec of casesMatching(only)) results.push(await soak(spec, seconds, heap, warm))
  return results.join('\n\n')
}
