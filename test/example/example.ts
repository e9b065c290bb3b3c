// Runs the example as `npm start` does, on a free port and with a database of its own.
import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { createInterface } from 'node:readline'

/** `cwd` is the folder of another release, whose example runs in the place of today's. */
export async function startExample(database: string, cwd?: string) {
  const child = spawn(process.execPath, ['--import', 'tsx', 'examples/account/server.ts'], {
    cwd,
    env: { ...process.env, PORT: '0', DB_DATABASE: database },
    stdio: ['ignore', 'pipe', 'inherit'],
  })
  const exited = once(child, 'exit')
  const output = createInterface(child.stdout)
  const printed = []
  output.on('line', (each) => printed.push(each))
  const [line] = await Promise.race([once(output, 'line'), exited])
  const [, url, email, password] = /(http:\S+) .* as (\S+) .* "(.+)"/.exec(line) ?? []
  if (!url) throw new Error(`The example did not start: ${line}`)
  return {
    url,
    email,
    password,
    printed,
    /** Gives the exit code. */
    async stop() {
      child.kill('SIGINT')
      return (await exited)[0]
    },
  }
}
