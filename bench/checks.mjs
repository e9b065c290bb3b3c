// The measurements beside the comparison. Each gives Markdown.
import assert from 'node:assert/strict'
import { execFileSync } from 'node:child_process'
import { writeFileSync } from 'node:fs'
import { basename, join } from 'node:path'
import { openDatabase } from './database.mjs'
import { median, percent, table, whole } from './report.mjs'
import { pinnedNode, production, start } from './stage.mjs'
import { emailOf, PASSWORD } from './users.mjs'

const SOAK_INTERVAL = 10
const LOGINS_AT_ONCE = 4

const megabytes = (bytes) => (bytes / 2 ** 20).toFixed(1)
const speed = (run) => [whole(run.rate), run.p99.toFixed(1), run.worst.toFixed(1)]
const SPEED = ['Requests/s', 'p99 (ms)', 'Slowest (ms)']

export async function profile(spec, { seconds = 10 }) {
  const server = await start(spec)
  await server.ask('startProfile')
  const { rate } = await server.load(seconds)
  const recorded = await server.ask('stopProfile')
  await server.ask('flush')
  const file = join(import.meta.dirname, `${spec.name.replace('/', '-')}.cpuprofile`)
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

/** Steady load with no forced flush. The table itself tells when the write-behind has run. */
export async function soak(spec, { seconds = 300 }) {
  const server = await start(spec)
  const db = openDatabase(server.location)
  const source = spec.seed === 'sessions' ? 'sanctum_sessions' : 'personal_access_tokens'
  const read = db.reader(`select max(last_used_at) as at from (select * from ${source} order by id limit ?) as head`)
  const lastWritten = async () => JSON.stringify(await read(1000))

  const rows = []
  const heapBefore = await server.ask('liveHeap')
  let written = await lastWritten()
  await server.ask('sample')
  for (let elapsed = 0; elapsed < seconds; ) {
    const interval = Math.min(SOAK_INTERVAL, seconds - elapsed)
    const run = await server.load(interval)
    const { worstDelay, rss, heapUsed } = await server.ask('sample')
    const before = written
    written = await lastWritten()
    elapsed += interval
    const memory = [megabytes(rss), megabytes(heapUsed)]
    rows.push([elapsed, ...speed(run), worstDelay.toFixed(1), ...memory, written === before ? '' : 'yes'])
    console.error(rows.at(-1).join('\t'))
  }
  await db.close()
  await server.ask('flush')
  const heap = `${megabytes(heapBefore)} MiB before, ${megabytes(await server.ask('liveHeap'))} MiB after`
  const head = ['Second', ...SPEED, 'Worst loop delay (ms)', 'RSS (MiB)', 'Heap (MiB)', 'Flushed']
  return `${table(head, rows)}\n\nHeap after a full collection: ${heap}.`
}

export async function logins(spec, { seconds = 10 }) {
  const server = await start({ ...spec, routes: { login: true } })
  let done = 0
  let started = 0
  let isOver = false

  async function logIn() {
    const response = await fetch(`${server.url}/login`, {
      method: 'POST',
      headers: { 'sec-fetch-site': 'same-origin' },
      body: new URLSearchParams({ email: emailOf((started++ % server.inRotation) + 1), password: PASSWORD }),
    })
    assert.equal(response.status, 204, `A login failed: ${await response.text()}`)
  }
  async function keepLoggingIn() {
    for (; !isOver; done++) await logIn()
  }
  async function measure(label) {
    await server.ask('sample')
    const run = await server.load(seconds)
    const { worstDelay } = await server.ask('sample')
    return [label, (done / run.seconds).toFixed(1), ...speed(run), worstDelay.toFixed(1)]
  }

  await logIn()
  const quiet = await measure('No logins')
  const clients = Array.from({ length: LOGINS_AT_ONCE }, keepLoggingIn)
  const loaded = measure(`${LOGINS_AT_ONCE} logins at all times`).finally(() => {
    isOver = true
  })
  const [busy] = await Promise.all([loaded, ...clients])
  await server.ask('flush')
  return table(['Beside the load', 'Logins/s', ...SPEED, 'Worst loop delay (ms)'], [quiet, busy])
}

/** Each import is timed inside a new process. The first round only fills the file cache. */
export function importTime({ rounds = 15 }) {
  const subjects = [
    ['sanctum-ts', ['../dist/index.js']],
    ['better-auth with its API-key plugin', ['better-auth', '@better-auth/api-key']],
  ]
  function time([, modules]) {
    const imports = `await Promise.all(${JSON.stringify(modules)}.map((name) => import(name)))`
    const code = `const start = performance.now(); ${imports}; process.stdout.write(String(performance.now() - start))`
    const options = { cwd: import.meta.dirname, env: production }
    return Number(execFileSync('taskset', [...pinnedNode, '--input-type=module', '-e', code], options))
  }
  const all = Array.from({ length: rounds + 1 }, () => subjects.map(time)).slice(1)
  const medians = subjects.map((_, at) => median(all.map((round) => round[at])))
  const rows = subjects.map(([name], at) => [name, medians[at].toFixed(1), (medians[at] / medians[1]).toFixed(3)])
  return table(['Import', `Median of ${rounds} (ms)`, 'Ratio'], rows)
}
