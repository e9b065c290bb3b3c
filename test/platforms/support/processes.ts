// The other runtimes, and ways to run a program or a server on them.
import { execFile, spawn } from 'node:child_process'
import { once } from 'node:events'
import { connect } from 'node:net'
import { delimiter, join } from 'node:path'
import { fileURLToPath } from 'node:url'
import { programPath } from '../../../scripts/programs.mjs'
import { eventually, freePort } from '../../support/programs.ts'

export const ROOT = fileURLToPath(new URL('../../../', import.meta.url))
export const HERE = join(ROOT, 'test/platforms')

const installed = (path) => join(HERE, 'node_modules', path)

/** The start of each command line. */
export const RUNTIMES = {
  'Node 22': [programPath('node22')],
  'Node 24': [programPath('node24')],
  Bun: [installed('bun/bin/bun.exe'), '--no-install'],
  Deno: [installed('deno/deno'), 'run', '--no-prompt', '--allow-read', '--allow-net=127.0.0.1'],
  workerd: [installed('workerd/bin/workerd'), 'serve'],
}

// A user's shell: without our commands, and without what `npm test` passes down from this folder's .npmrc.
const INHERITED = /^(npm_config_(loglevel|prefix|local_prefix)|NODE_ENV|NODE_PATH)$/
const SHELL = {
  ...Object.fromEntries(Object.entries(process.env).filter(([name]) => !INHERITED.test(name))),
  PATH: process.env.PATH.split(delimiter)
    .filter((folder) => !folder.startsWith(ROOT))
    .join(delimiter),
  npm_config_audit: 'false',
  npm_config_fund: 'false',
  npm_config_prefer_offline: 'true',
  // npx must run what is installed, and never fetch another package of that name.
  npm_config_yes: 'false',
  DENO_NO_UPDATE_CHECK: '1',
  DO_NOT_TRACK: '1',
  NO_COLOR: '1',
}

/** Gives the standard output. A failure carries all that the program printed. */
export function run([program, ...args], cwd, env = {}) {
  return new Promise<string>((resolve, reject) => {
    execFile(program, args, { cwd, env: { ...SHELL, ...env } }, (error, stdout) =>
      error ? reject(new Error(`${error.message}\n${stdout}`)) : resolve(stdout),
    ).stdin.end()
  })
}

/** Starts a server on $PORT and waits until it listens. `command` may be a function of the port. */
export async function serve(command, cwd, env = {}) {
  const port = await freePort()
  const [program, ...args] = typeof command === 'function' ? command(port) : command
  // A process group of its own, since npx and a shell leave their child running when they are killed.
  const child = spawn(program, args, { cwd, env: { ...SHELL, ...env, PORT: String(port) }, detached: true })
  const closed = once(child, 'close')
  const output = []
  for (const stream of [child.stdout, child.stderr]) stream.on('data', (chunk) => output.push(chunk))
  const printed = () => Buffer.concat(output).toString()

  const isRunning = () => child.exitCode === null && child.signalCode === null
  const kill = () => isRunning() && process.kill(-child.pid, 'SIGKILL')
  process.on('exit', kill)
  await eventually(async () => {
    if (!isRunning()) return
    const socket = connect(port, 'localhost')
    await once(socket, 'connect')
    socket.destroy()
  })
  if (!isRunning()) throw new Error(`${program} ended early:\n${printed()}`)

  async function stop() {
    process.off('exit', kill)
    kill()
    await closed
  }
  return { port, base: `http://127.0.0.1:${port}`, printed, stop }
}
