import { execFile, spawn } from 'node:child_process'
import { once } from 'node:events'
import { connect } from 'node:net'
import { join } from 'node:path'
import { programPath } from '../../../scripts/programs.mjs'
import { eventually } from '../../support/programs.ts'

const OFFLINE = {
  NODE_ENV: 'production',
  DO_NOT_TRACK: '1',
  NEXT_TELEMETRY_DISABLED: '1',
  NEXT_IGNORE_INCORRECT_LOCKFILE: '1',
  NUXT_TELEMETRY_DISABLED: '1',
}

/** A path inside this package. */
export const local = (path) => join(import.meta.dirname, '..', path)

// Nuxt needs 22 or later, and Soketi's native module 20 or earlier.
const NODE = { 20: programPath('node20'), 22: programPath('node22') }

// Vitest's own variables stay out: with them, Nuxt makes a test build.
const settings = (folder, env = {}) => ({
  cwd: local(folder),
  env: { PATH: process.env.PATH, HOME: process.env.HOME, ...OFFLINE, ...env },
})

/** Runs a Node script to its end. */
export function run(folder, script, args) {
  return new Promise((resolve, reject) => {
    execFile(NODE[22], [local(script), ...args], settings(folder), (error, stdout) =>
      error ? reject(new Error(error.message + stdout)) : resolve(stdout),
    )
  })
}

/** Starts a Node script and waits until it listens. Gives the function that ends it. */
export async function launch(folder, script, { port, args = [], env = {}, node = 22 }) {
  const child = spawn(NODE[node], [local(script), ...args], settings(folder, env))
  let output = ''
  for (const stream of [child.stdout, child.stderr]) stream.on('data', (chunk) => (output += chunk))
  const kill = () => child.kill('SIGKILL')
  process.on('exit', kill)
  const exited = once(child, 'close').then(() => process.off('exit', kill))
  const stop = async () => {
    kill()
    await exited
  }

  await eventually(async () => {
    if (child.exitCode !== null) return
    const socket = connect(port, '127.0.0.1')
    await once(socket, 'connect')
    socket.destroy()
  }).catch(stop)
  if (child.killed || child.exitCode !== null) throw new Error(`${script} did not start:\n${output}`)
  return stop
}
