// Seeds the databases, starts the servers on one core, and loads them from another.
import assert from 'node:assert/strict'
import { execFile, execFileSync, spawn } from 'node:child_process'
import { once } from 'node:events'
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { promisify } from 'node:util'
import { findProgram } from '../test/support/programs.ts'
import { startPostgres } from '../test/support/servers.ts'
import { openDatabase } from './database.mjs'
import { unpack } from './releases.mjs'
import { emailOf, userOf } from './users.mjs'

const CONNECTIONS = 32
/** By default V8 goes on compiling for some 20,000 requests. With these flags it is done after some 3,000. */
const COMPILE_EARLY = ['--invocation-count-for-maglev=100', '--invocation-count-for-turbofan=600']
const WARM_UP_REQUESTS = 5000
/** The most that the warm-up may take, for each server. */
const WARM_UP_SECONDS = 4

for (const program of ['wrk', 'taskset']) assert(findProgram(program), `The benchmark needs ${program} on the PATH.`)
const cores = /Cpus_allowed_list:\s*(.+)/.exec(readFileSync('/proc/self/status', 'utf8'))[1].split(/[,-]/)
assert(cores.length > 1, 'The benchmark needs two cores.')
// wrk and PostgreSQL inherit this process's core.
execFileSync('taskset', ['-a', '-cp', cores.at(-1), String(process.pid)])

/** The arguments of `taskset` that run this Node on the servers' core. */
export const pinnedNode = ['-c', cores[0], process.execPath]
export const production = { ...process.env, NODE_ENV: 'production', TZ: 'UTC' }

const folder = mkdtempSync(join(tmpdir(), 'sanctum-bench-'))
const children = []
const seeded = new Map()
let postgres
process.on('exit', () => rmSync(folder, { recursive: true, force: true }))

export async function postgresPort() {
  // The tests' server has fsync off. Each of our servers keeps a pool open for the whole run.
  postgres ??= await startPostgres({ fsync: 'on', max_connections: 300 })
  return postgres.port
}

async function onPostgres(sql) {
  await postgresPort()
  const db = openDatabase(postgres.url)
  await db.exec(sql)
  await db.close()
}

export async function seed({ database, server, seeder = server, seed: kind, sessions }) {
  const name = [database, seeder, kind, kind === 'sessions' && sessions].filter(Boolean).join('_').replace('-', '_')
  if (seeded.has(name)) return seeded.get(name)
  console.error(`Seeding ${name}`)
  const isPostgres = database === 'postgres'
  if (isPostgres) await onPostgres(`create database ${name}`)
  const location = isPostgres ? postgres.url.replace(/postgres$/, name) : join(folder, `${name}.sqlite`)
  // Only the seeding is spared the wait for the disk.
  const db = openDatabase(isPostgres ? `${location}?options=-c%20synchronous_commit%3Doff` : location)
  const credentials = await (await import(`./servers/${seeder}.mjs`)).seeds[kind](db, { sessions })
  for (const sql of isPostgres ? ['vacuum analyze', 'checkpoint'] : ['analyze']) await db.exec(sql)
  await db.close()
  return seeded.set(name, { location, credentials }).get(name)
}

/** In a fixed scattered order: neighbours in a table would share its pages, which real traffic does not. */
function writeRotation(file, credentials, shared) {
  const lines = credentials.map((_, at) => {
    const headers = Object.entries({ ...credentials[(at * 7919) % credentials.length], ...shared })
    return `${headers.map(([name, value]) => `${name}: ${value}\t`).join('')}\n`
  })
  writeFileSync(file, lines.join(''))
}

/** Before any load: each credential gives its own user, and a request without one, or with a wrong one, gets a 401. */
async function probe({ name, server, stride = 1, headers: shared }, url, credentials) {
  const get = (headers) => fetch(`${url}/api/user`, { headers: { ...headers, ...shared } })
  for (const position of [1, credentials.length]) {
    const id = position * stride
    const user = await (await get(credentials[position - 1])).json()
    assert.equal(user.email, emailOf(id), `${name} answered ${JSON.stringify(user)} for user ${id}`)
    // A share of the limit is fair only if both give the answer of the bare route.
    if (['limit', 'sanctum'].includes(server)) assert.equal(JSON.stringify(user), JSON.stringify(userOf(id)))
  }
  const [[header, value]] = Object.entries(credentials[0])
  const alter = (text) => `${text.slice(0, -12)}${text.at(-12) === 'a' ? 'b' : 'a'}${text.slice(-11)}`
  for (const headers of [{}, { ...credentials[0], [header]: value.split('; ').map(alter).join('; ') }]) {
    assert.equal((await get(headers)).status, 401, `${name} did not refuse a missing or wrong credential`)
  }
}

/** Starts the server of a case, and checks it. */
async function start(spec, data) {
  const { name, databasePort, isOpen, nodeFlags = [] } = spec
  const credentials = isOpen ? [{}] : data.credentials
  const location = databasePort ? data.location?.replace(/:\d+\//, `:${databasePort}/`) : data.location
  const rotation = join(folder, `${children.length}.headers`)
  writeRotation(rotation, credentials, spec.headers)

  const args = [
    '--expose-gc',
    ...COMPILE_EARLY,
    ...nodeFlags,
    join(import.meta.dirname, 'serve.mjs'),
    JSON.stringify({ ...spec, location }),
  ]
  const child = spawn('taskset', [...pinnedNode, ...args], { env: production, stdio: ['ignore', 2, 2, 'ipc'] })
  children.push(child)
  const ended = once(child, 'exit').then(() => assert.fail(`The server of ${name} ended.`))
  // AdonisJS sends a message of its own.
  child.on('message', (message) => typeof message === 'object' && child.emit('reply', message.result))
  const reply = async () => (await Promise.race([once(child, 'reply'), ended]))[0]
  const url = `http://127.0.0.1:${await reply()}`
  let sent = 0

  function ask(command) {
    child.send(command)
    return reply()
  }

  async function send(seconds, connections = spec.connections ?? CONNECTIONS) {
    const script = join(import.meta.dirname, 'load.lua')
    const options = ['-t1', `-c${connections}`, `-d${seconds}s`, '--timeout', '30s', '-s', script]
    const { stdout, stderr } = await promisify(execFile)('wrk', [...options, url, '--', rotation, String(sent)])
    const run = JSON.parse(stdout.trim().split('\n').at(-1))
    assert(run.wrong === 0, `${name}: ${run.wrong} answers were not a 200 with a user, such as: ${stderr}`)
    assert(run.lost === 0, `${name}: ${run.requests} answers, and ${run.lost} socket errors`)
    sent += run.requests
    return { ...run, rate: run.requests / run.seconds }
  }

  async function load(seconds, connections) {
    const run = await send(seconds, connections)
    assert(run.requests > 0, `${name} gave no answer in ${seconds} s.`)
    return run
  }

  if (!isOpen) await probe(spec, url, credentials)
  return { ...spec, url, credentials, ask, send, load }
}

/** Gives the number of requests served. A server that has had enough leaves the core to the others. */
async function warmUp(server, seconds, step) {
  let served = 0
  for (let spent = 0; served < WARM_UP_REQUESTS && spent < seconds; spent += step) {
    // A cold server with a small share of the core may give no answer in its first step.
    served += (await server.send(step)).requests
  }
  await server.ask('flush')
  return served
}

/** The servers warm up at once, for about `warm` seconds at most, and run until `stopServers`. */
export async function startAll(specs, warm = WARM_UP_SECONDS * specs.length) {
  for (const release of new Set(specs.flatMap((spec) => spec.release ?? []))) unpack(release)
  const data = []
  for (const spec of specs) data.push(spec.database ? await seed(spec) : {})
  const servers = await Promise.all(specs.map((spec, at) => start(spec, data[at])))
  console.error(`Warming up for about ${warm} s at most`)
  const step = 1 + Math.ceil(servers.length / 4)
  const served = await Promise.all(servers.map((server) => warmUp(server, warm, step)))
  const short = specs.flatMap(({ name }, at) => (served[at] < WARM_UP_REQUESTS ? `${name} ${served[at]}` : []))
  if (short.length > 0) console.error(`Short of ${WARM_UP_REQUESTS} requests (see --warm): ${short.join(', ')}`)
  return servers
}

/** The databases stay, for the next section. */
export async function stopServers() {
  await Promise.all(children.splice(0).map((child) => child.kill('SIGKILL') && once(child, 'exit')))
}

export async function stopAll() {
  await stopServers()
  await postgres?.stop()
}
