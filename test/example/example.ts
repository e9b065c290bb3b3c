// Runs the example as `npm start` does, on a free port and with a database of its own.
import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { createInterface } from 'node:readline'

export async function startExample(database: string) {
  const child = spawn(process.execPath, ['--import', 'tsx', 'examples/account/server.ts'], {
    env: { ...process.env, PORT: '0', DB_DATABASE: database },
    stdio: ['ignore', 'pipe', 'inherit'],
  })
  const exited = once(child, 'exit')
  const [line] = await Promise.race([once(createInterface(child.stdout), 'line'), exited])
  const [, url, email, password] = /(http:\S+) .* as (\S+) .* "(.+)"/.exec(line) ?? []
  if (!url) throw new Error(`The example did not start: ${line}`)
  return {
    url,
    email,
    password,
    /** Gives the exit code. */
    async stop() {
      child.kill('SIGINT')
      return (await exited)[0]
    },
  }
}
