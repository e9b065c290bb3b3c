import { writeFileSync } from 'node:fs'
import { basename, join } from 'node:path'
import { casesMatching } from '../cases.mjs'
import { percent, table, whole } from '../report.mjs'
import { start } from '../stage.mjs'

async function profileOne(spec, seconds) {
  const server = await start(spec)
  await server.ask('startProfile')
  const { rate } = await server.load(seconds)
  const recorded = await server.ask('stopProfile')
  await server.ask('flush')
  const file = join(import.meta.dirname, '..', `${spec.name.replace('/', '-')}.cpuprofile`)
  writeFileSync(file, JSON.stringify(recorded))

  const frames = new Map(recorded.nodes.map((node) => [node.id, node.callFrame]))
  const byFunction = Map.groupBy(recorded.samples, (id) => {
    const { functionName, url, lineNumber } = frames.get(id)
    const place = /.*node_modules\/(.+)/.exec(url)?.[1] ?? (url.startsWith('file:') ? basename(url) : url)
    return `${functionName || '(anonymous)'} ${place && `${place}:${lineNumber + 1}`}`
  })
  const rows = [...byFunction]
    .map(([name, samples]) => [name, samples.length / recorded.samples.length])
    .sort((a, b) => b[1] - a[1])
    .slice(0, 40)
    .map(([name, share]) => [name, percent(share, 1), ((share * 1e6) / rate).toFixed(2)])
  return `${whole(rate)} requests/s while profiled: ${file}\n\n${table(['Function', 'Self time', 'µs a request'], rows)}`
}

export async function profile({ only = '^postgres/token$', seconds = 10 }) {
  const results = []
  for (const spec of casesMatching(only)) results.push(await profileOne(spec, seconds))
  return results.join('\n\n')
}
