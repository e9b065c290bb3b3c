// Runs `sanctum install` in a throwaway project, and does what it prints as a user would: in a shell, as it is pasted.
import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { cpSync, existsSync, mkdirSync, mkdtempSync, readFileSync, rmSync, symlinkSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { delimiter, dirname, join } from 'node:path'
import { fileURLToPath } from 'node:url'
import { freePort } from '../support/programs.ts'

const ROOT = fileURLToPath(new URL('../../', import.meta.url))
const manifestIn = (folder) => JSON.parse(readFileSync(join(folder, 'package.json'), 'utf8'))

/** No tool may fetch a package, look for an update or send a report. */
const OFFLINE = {
  npm_config_yes: 'false',
  npm_config_offline: 'true',
  npm_config_update_notifier: 'false',
  DO_NOT_TRACK: '1',
  CHECKPOINT_DISABLE: '1',
  ASTRO_TELEMETRY_DISABLED: '1',
  ASTRO_DISABLE_UPDATE_CHECK: 'true',
  NEXT_TELEMETRY_DISABLED: '1',
  NEXT_IGNORE_INCORRECT_LOCKFILE: '1',
  NUXT_TELEMETRY_DISABLED: '1',
  WRANGLER_SEND_METRICS: 'false',
  WRANGLER_HIDE_BANNER: 'true',
  CLOUDFLARE_CF_FETCH_ENABLED: 'false',
  NO_COLOR: '1',
}

/** The user that install makes in a new database. */
export const FIRST_USER = { id: 1, name: 'you', email: 'you@example.test' }

/**
 * `packages` come from the sub-package `from` (or the first of several), or else from the root. `programs` go before the rest of the PATH.
 * `onTestFinished` is passed in, since each sub-package may have a Vitest of its own.
 */
export function createUserProject(
  onTestFinished,
  { from = '.', packages = [], files = {}, programs = {}, env = {}, type = 'module' },
) {
  const folder = mkdtempSync(join(tmpdir(), 'sanctum-install-'))
  const ends = []
  onTestFinished(async () => {
    await Promise.all(ends.map((end) => end()))
    rmSync(folder, { recursive: true, force: true, maxRetries: 5 })
  })
  const path = (name) => join(folder, name)
  function place(name) {
    mkdirSync(dirname(path(name)), { recursive: true })
    return path(name)
  }
  const write = (name, text) => writeFileSync(place(name), text)

  // A copy, since a bundler treats a linked package as the project's own source.
  for (const part of ['package.json', 'dist'])
    cpSync(join(ROOT, part), place(`node_modules/sanctum-ts/${part}`), { recursive: true })
  for (const name of [...Object.keys(manifestIn(ROOT).dependencies), ...packages]) {
    // A sub-package may have another version of one of our own dependencies.
    const places = packages.includes(name) ? [from, '.'].flat() : ['.']
    const installed = places.map((each) => join(ROOT, each, 'node_modules', name)).find(existsSync)
    if (!installed) throw new Error(`${name} is not installed in ${from}`)
    symlinkSync(installed, place(`node_modules/${name}`))
  }
  for (const name of ['sanctum-ts', ...packages]) {
    const { bin = {} } = manifestIn(path(`node_modules/${name}`))
    for (const [command, file] of Object.entries(typeof bin === 'string' ? { [name.split('/').at(-1)]: bin } : bin)) {
      if (!existsSync(place(`node_modules/.bin/${command}`)))
        symlinkSync(join('..', name, file), path(`node_modules/.bin/${command}`))
    }
  }
  for (const [name, file] of Object.entries(programs)) symlinkSync(join(ROOT, file), place(`.programs/${name}`))
  const dependencies = Object.fromEntries(['sanctum-ts', ...packages].map((name) => [name, '*']))
  write('package.json', JSON.stringify({ name: 'app', type, dependencies }))
  for (const [name, text] of Object.entries(files)) write(name, text)

  /** Gives the script's standard output once the shell has ended. What it started runs on until the test ends. */
  async function shell(script) {
    const PATH = [path('.programs'), process.env.PATH].join(delimiter)
    const child = spawn('bash', ['-ec', `{ ${script}\n} >.output`], {
      cwd: folder,
      env: { PATH, HOME: place('.home'), ...OFFLINE, ...env },
      stdio: ['ignore', 'ignore', 'pipe'],
      detached: true,
    })
    let errors = ''
    child.stderr.on('data', (chunk) => (errors += chunk))
    const closed = once(child, 'close')
    ends.push(async () => {
      try {
        process.kill(-child.pid, 'SIGKILL')
      } catch {
        // The script left nothing running.
      }
      await closed
    })
    const [code] = await once(child, 'exit')
    const output = readFileSync(path('.output'), 'utf8')
    if (code !== 0) throw new Error(`${script}\nended with ${code}:\n${output}\n${errors}`)
    return output
  }

  const install = async (flags = '') => JSON.parse(await shell(`npx sanctum install --json ${flags}`))

  let port

  /** All as printed, but on a free port. Gives what curl printed, and the status that a guest gets. */
  async function follow({ files: toSave, commands }) {
    const [, printedPort] = /localhost:(\d+)/.exec(commands.at(-1))
    port = String(await freePort())
    for (const file of toSave) write(file.path, file.code.replace(printedPort, port))
    const portFlag = toSave.some(({ code }) => code.includes(printedPort)) ? '' : ` --port ${port}`
    const script = commands.map((line) =>
      line.replace(`:${printedPort}/`, `:${port}/`).replace(/ &$/, `${portFlag} >&2 &`),
    )
    const output = await shell(`${script.join('\n')} -o .answer -w '\\n%{http_code}'`)
    const [status, body] = [output.split('\n').at(-1), readFileSync(path('.answer'), 'utf8')]
    if (status !== '200') throw new Error(`curl got ${status}:\n${output}\n${body}`)
    const guest = await fetch(`http://localhost:${port}/api/user`, { headers: { accept: 'application/json' } })
    return { user: JSON.parse(body), guest: guest.status }
  }

  return {
    path,
    write,
    shell,
    install,
    follow,
    url: () => `http://localhost:${port}`,
    read: (name) => readFileSync(path(name), 'utf8'),
  }
}
