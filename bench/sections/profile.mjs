import { writeFileSync } from 'node:fs'
import { basename, join } from 'node:path'
import { casesMatching } from '../cases.mjs'
import { percent, table, whole } from '../report.mjs'
import { startAll, stopServers } from '../stage.mjs'

async function profileOne(spec, seconds, warm) {
  const [server] = await startAll([{ ...spec, sessions: 500 }], warm)
  await server.ask('startProfile')
  const before = await server.ask('usage')
  const { requests } = await server.load(seconds)
  const cost = ((await server.ask('usage')).cpu - before.cpu) / requests
  const recorded = await server.ask('stopProfile')
  await stopServers()
  const file = join(import.meta.dirname, '..', `${spec.name.replace('/', '-')}.cpuprofile`)
  writeFileSync(file, JSON.stringify(recorded))

  const frames = new Map(recorded.nodes.map((node) => [node.id, node.callFrame]))
  const busy = recorded.samples.filter((id) => frames.get(id).functionName !== '(idle)')
  const byFunction = Map.groupBy(busy, (id) => {
    const { functionName, url, lineNumber } = frames.get(id)
    const place = /.*node_modules\/(.+)/.exec(url)?.[1] ?? (url.startsWith('file:') ? basename(url) : url)
    return `${functionName || '(anonymous)'} ${place && `${place}:${lineNumber + 1}`}`
  })
  const rows = [...byFunction]
    .map(([name, samples]) => [name, samples.length / busy.length])
    .sort((a, b) => b[1] - a[1])
    .slice(0, 40)
    .map(([name, share]) => [name, percent(share, 1), (share * cost * 1e6).toFixed(2)])
  return `${whole(1 / cost)} requests a CPU second while profiled: ${file}\n\n${table(['Function', 'Self time', 'µs a request'], rows)}`
}

export async function profile({ only = '^postgres/token$', seconds = 8, warm = 20 }) {
  const results = []
  for (const spec of casesMatching(only)) results.push(await profileOne(spec, seconds, warm))
  return results.join('\n\n')
}
