// Real servers, each in a folder of its own and on a free loopback port.
// A driver is loaded only when its server starts, since most tests need none.
import { execFileSync, spawn } from 'node:child_process'
import { once } from 'node:events'
import { chownSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { fillDataFolder } from './data-folders.ts'
import { eventually, findProgram, freePort } from './programs.ts'

// PostgreSQL and PgBouncer refuse to run as root.
const NOBODY = 65534
const user = process.getuid?.() === 0 ? { uid: NOBODY, gid: NOBODY } : {}

function program(name) {
  const path = findProgram(name)
  if (!path) throw new Error(`${name} is not installed`)
  return path
}

async function place() {
  const folder = mkdtempSync(join(tmpdir(), 'sanctum-'))
  if (user.uid) chownSync(folder, NOBODY, NOBODY)
  return { folder, port: await freePort() }
}

/** Fills `folder`/data as this program does, which runs only if it has not done so before. */
function initialize(name, args, folder, as = user) {
  const path = program(name)
  const run = () => execFileSync(path, args, { ...as, cwd: folder, stdio: 'pipe' })
  fillDataFolder({ path, args, folder, owner: as, run })
}

/** `halt` ends the server and keeps its data, `start` brings it back, and `stop` removes it for good. */
async function launch({ name, args, folder, port, url, probe, signal = 'SIGKILL', as = user }) {
  let child
  const abandon = () => child.kill(signal)
  const server = {
    port,
    url,
    folder,
    pid: () => child.pid,
    async start() {
      child = spawn(program(name), args, { ...as, cwd: folder, stdio: 'ignore' })
      await eventually(probe)
    },
    async halt() {
      if (child.exitCode !== null || child.signalCode !== null) return
      child.kill(signal)
      await once(child, 'exit')
    },
    async stop() {
      process.off('exit', abandon)
      await server.halt()
      rmSync(folder, { recursive: true, force: true, maxRetries: 5 })
    },
  }
  process.on('exit', abandon)
  await server.start()
  return server
}

const probePostgres = (url) => async () => {
  const client = new (await import('pg')).Client(url)
  await client.connect()
  await client.end()
}

/** `settings` go to the server as `-c name=value`. */
export async function startPostgres(settings = {}) {
  const { folder, port } = await place()
  initialize('initdb', ['-D', 'data', '-U', 'postgres', '-A', 'trust', '-E', 'UTF8', '--locale=C', '--no-sync'], folder)
  const all = { listen_addresses: '127.0.0.1', port, unix_socket_directories: folder, fsync: 'off', ...settings }
  const args = ['-D', 'data', ...Object.entries(all).flatMap(([name, value]) => ['-c', `${name}=${value}`])]
  const url = `postgres://postgres@127.0.0.1:${port}/postgres`
  // SIGQUIT is its crash: no checkpoint, and the children end too.
  return launch({ name: 'postgres', args, folder, port, url, probe: probePostgres(url), signal: 'SIGQUIT' })
}

export async function startPgBouncer(postgres) {
  const { folder, port } = await place()
  const lines = [
    '[databases]',
    `* = host=127.0.0.1 port=${postgres.port} user=postgres`,
    '[pgbouncer]',
    'listen_addr = 127.0.0.1',
    `listen_port = ${port}`,
    'unix_socket_dir =',
    'auth_type = any',
    'pool_mode = transaction',
    'default_pool_size = 3',
    'server_round_robin = 1',
  ]
  writeFileSync(join(folder, 'pgbouncer.ini'), lines.join('\n'))
  const url = `postgres://postgres@127.0.0.1:${port}/postgres`
  return launch({ name: 'pgbouncer', args: ['pgbouncer.ini'], folder, port, url, probe: probePostgres(url) })
}

function appDatabase(port) {
  const root = `mysql://root@127.0.0.1:${port}`
  async function probe() {
    const connection = await (await import('mysql2/promise')).createConnection(root)
    await connection.query('create database if not exists app')
    await connection.end()
  }
  return { url: `${root}/app`, probe }
}

export async function startMariaDb(extraArgs = []) {
  const { folder, port } = await place()
  // Commits still reach the operating system, so they outlast a killed server. Nothing waits for the disk.
  const quick = [
    '--debug-no-sync',
    '--innodb-flush-method=nosync',
    '--skip-innodb-doublewrite',
    '--innodb-log-file-size=8M',
  ]
  const shared = ['--no-defaults', `--datadir=${folder}/data`, `--tmpdir=${folder}`, ...quick]
  initialize('mariadb-install-db', [...shared, '--auth-root-authentication-method=normal', '--skip-test-db'], folder)
  const network = ['--bind-address=127.0.0.1', `--port=${port}`, `--socket=${folder}/socket`]
  const args = [
    ...shared,
    ...network,
    '--innodb-flush-log-at-trx-commit=2',
    '--character-set-server=utf8mb4',
    ...extraArgs,
  ]
  return launch({ name: 'mariadbd', args, folder, port, ...appDatabase(port) })
}

export async function startMySql(extraArgs = []) {
  const { folder, port } = await place()
  // It stays the same user, since another one may not be let into this repository, where the program is.
  const shared = [
    '--no-defaults',
    ...(user.uid ? ['--user=root'] : []),
    `--datadir=${folder}/data`,
    `--tmpdir=${folder}`,
    ...['--innodb-flush-method=nosync', '--innodb-doublewrite=off', '--innodb-flush-log-at-trx-commit=2'],
    ...['--innodb-redo-log-capacity=8M', '--skip-log-bin', '--mysqlx=off'],
  ]
  initialize('mysql8', [...shared, '--initialize-insecure'], folder, {})
  const args = [...shared, '--bind-address=127.0.0.1', `--port=${port}`, `--socket=${folder}/socket`, ...extraArgs]
  return launch({ name: 'mysql8', args, folder, port, ...appDatabase(port), as: {} })
}

export async function startRedis(extraArgs = []) {
  const { default: Redis } = await import('ioredis')
  const { folder, port } = await place()
  const url = `redis://127.0.0.1:${port}`
  async function probe() {
    const client = new Redis(url, { lazyConnect: true, retryStrategy: () => null }).on('error', () => {})
    await client.connect()
    client.disconnect()
  }
  const args = ['--bind', '127.0.0.1', '--port', String(port), '--save', '', ...extraArgs]
  return launch({ name: 'redis-server', args, folder, port, url, probe })
}

export async function startMongo(extraArgs = []) {
  const { MongoClient } = await import('mongodb')
  const { folder, port } = await place()
  const url = `mongodb://127.0.0.1:${port}/app`
  async function probe() {
    const client = new MongoClient(url, { directConnection: true, serverSelectionTimeoutMS: 100 })
    await client.connect().finally(() => client.close())
  }
  // Tests have clocks of their own, so the server must not expire documents by its own.
  const quiet = ['ttlMonitorEnabled', 'diagnosticDataCollectionEnabled'].map((name) => `--setParameter=${name}=false`)
  const network = ['--bind_ip=127.0.0.1', `--port=${port}`, '--nounixsocket']
  const args = [`--dbpath=${folder}`, '--wiredTigerCacheSizeGB=0.25', ...network, ...quiet, ...extraArgs]
  return launch({ name: 'mongodb', args, folder, port, url, probe, as: {} })
}

/** Three masters, each with a third of the slots. */
export async function startRedisCluster() {
  const { Redis } = await import('ioredis')
  const nodes = []
  for (const [from, to] of [
    [0, 5460],
    [5461, 10922],
    [10923, 16383],
  ]) {
    // By default the bus is 10,000 above the port, which may be past the last one.
    const bus = await freePort()
    const args = ['--cluster-enabled', 'yes', '--cluster-port', String(bus), '--cluster-announce-ip', '127.0.0.1']
    const node = { ...(await startRedis(args)), bus }
    const client = new Redis(node.url)
    await client.call('cluster', 'addslotsrange', from, to)
    for (const other of nodes) await client.call('cluster', 'meet', '127.0.0.1', other.port, other.bus)
    client.disconnect()
    nodes.push(node)
  }
  for (const { url } of nodes) {
    const client = new Redis(url)
    await eventually(async () => {
      if (!(await client.cluster('INFO')).includes('cluster_state:ok')) throw new Error('the cluster did not form')
    })
    client.disconnect()
  }
  return { nodes, stop: () => Promise.all(nodes.map((node) => node.stop())) }
}
