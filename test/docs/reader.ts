// Follows a page as a reader does: saves its files in an empty folder, starts its server, and types its commands.
import { execFile, fork } from 'node:child_process'
import { once } from 'node:events'
import { mkdirSync, rmSync, writeFileSync } from 'node:fs'
import { dirname, join, resolve } from 'node:path'
import { promisify } from 'node:util'
import { expect } from 'vitest'
import { createLinkedProject } from '../support/project.ts'
import { read, sharedInstance } from './pages.ts'

// Every request goes to the page's server, over HTTP, whichever host the sample names. Nothing is installed.
// Variables last from one sample to the next.
const SHELL = `
set -aeo pipefail
source .variables
curl() {
  command curl -q -sS --noproxy '*' --connect-to "::127.0.0.1:$SERVER_PORT" -D .headers "\${@/#https:/http:}"
  grep ^HTTP/ .headers | tail -1 | cut -d' ' -f2 >> .statuses
}
npx() { [ "$1" = sanctum ] && node node_modules/sanctum-ts/dist/cli.js "\${@:2}"; }
npm() { echo 'A sample that is run cannot call npm.' >&2; false; }
trap 'export -p | grep -v " SERVER_PORT=" > .variables' EXIT
`

export async function startServer(file, options) {
  const child = fork(resolve('test/docs/serve.mjs'), [file], {
    ...options,
    execArgv: ['--import', 'tsx'],
    silent: true,
  })
  const closed = once(child, 'close')
  let printed = ''
  for (const stream of [child.stdout, child.stderr]) stream.on('data', (chunk) => (printed += chunk))
  const [port] = await Promise.race([once(child, 'message'), closed.then(() => [])])
  if (!port) throw new Error(`${file} did not start:\n${printed}`)
  return { port, printed: () => printed, stop: () => child.kill('SIGKILL') && closed }
}

export async function follow(samples, variables) {
  const cwd = createLinkedProject()
  const env = { PATH: process.env.PATH, HOME: cwd, NO_COLOR: '1', ...variables }
  const save = (name, text) => {
    mkdirSync(dirname(join(cwd, name)), { recursive: true })
    writeFileSync(join(cwd, name), text)
  }
  let server

  async function type({ place, code, argument }) {
    save('.statuses', '')
    const options = { cwd, env: { ...env, SERVER_PORT: server?.port ?? '' } }
    const { stdout } = await promisify(execFile)('bash', ['-c', SHELL + code], options).catch((error) => {
      throw new Error(`${place} failed:\n${error.stdout}${error.stderr}${server?.printed() ?? ''}`)
    })
    const statuses = read(join(cwd, '.statuses')).trim().replaceAll('\n', ' ')
    expect(statuses, `${place} printed:\n${stdout}\n${server?.printed() ?? ''}`).toBe(argument)
  }

  try {
    save('.variables', '')
    save('package.json', JSON.stringify({ type: 'module', dependencies: { hono: '*', '@hono/node-server': '*' } }))
    save('sanctum.ts', sharedInstance())
    for (const sample of samples.filter(({ mark }) => mark === 'run')) {
      if (sample.savedAs) save(sample.savedAs, sample.code)
      else await type(sample)
      if (sample.isServer) {
        await server?.stop()
        server = await startServer(sample.savedAs, { cwd, env })
      }
    }
  } finally {
    await server?.stop()
    rmSync(cwd, { recursive: true })
  }
}
