// Builds a copy of an example for production, and runs it.
import { execFile, spawn } from 'node:child_process'
import { once } from 'node:events'
import { cpSync, mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs'
import { connect } from 'node:net'
import { tmpdir } from 'node:os'
import { delimiter, dirname, join } from 'node:path'
import { promisify } from 'node:util'
import { hashSync as argon2 } from '@node-rs/argon2'
import Database from 'libsql'
import { programPath } from '../../../scripts/programs.mjs'
import { eventually, freePort } from '../../support/programs.ts'

export const local = (...path) => join(import.meta.dirname, '..', ...path)
export const ROOT = local('../..')

// The frameworks need Node 22. Vitest's variables stay out: with them, Nuxt makes a test build.
const ENV = {
  PATH: [dirname(programPath('node22')), local('node_modules/.bin'), process.env.PATH].join(delimiter),
  HOME: process.env.HOME,
  NO_COLOR: '1',
  DO_NOT_TRACK: '1',
  NEXT_TELEMETRY_DISABLED: '1',
  NEXT_IGNORE_INCORRECT_LOCKFILE: '1',
  NUXT_TELEMETRY_DISABLED: '1',
}

/** Copies, as an install makes them. A bundler treats a linked package as the app's own source. */
export function installUs(folder) {
  const copy = (from, to) =>
    cpSync(join(ROOT, from), join(folder, 'node_modules', to), { recursive: true, dereference: true })
  for (const part of ['package.json', 'dist']) copy(part, `sanctum-ts/${part}`)
  for (const name of ['@node-rs', 'bcryptjs']) copy(`node_modules/${name}`, name)
}

/** The copy is inside this package, where it finds the framework. */
export function copyExample(example, name = example) {
  const folder = local('.apps', name)
  rmSync(folder, { recursive: true, force: true })
  mkdirSync(folder, { recursive: true })
  const filter = (path) => !/\/(node_modules|\.next|\.nuxt|\.output|\.svelte-kit|build|[^/]*\.sqlite[^/]*)$/.test(path)
  cpSync(join(ROOT, 'examples', example), folder, { recursive: true, filter })
  installUs(folder)
  const { scripts } = JSON.parse(readFileSync(join(folder, 'package.json'), 'utf8'))

  function edit(file, from, to) {
    const text = readFileSync(join(folder, file), 'utf8')
    if (!text.includes(from)) throw new Error(`${file} of the example no longer has: ${from}`)
    writeFileSync(join(folder, file), text.replace(from, to))
  }

  /** Adds the pages in additions/, and lets SETUP vary the options that `config` gives to createSanctum. */
  function extend(config) {
    cpSync(local('additions', example), folder, { recursive: true })
    cpSync(local('additions/setups.js'), join(folder, 'setups.js'))
    edit(config, "from 'sanctum-ts'", `from '${'../'.repeat(config.split('/').length - 1) || './'}setups.js'`)
  }

  const run = (command, env = {}) =>
    promisify(execFile)('sh', ['-c', command], { cwd: folder, env: { ...ENV, ...env } }).catch((error) => {
      throw new Error(error.message + error.stdout)
    })

  /** A server with a database of its own. It has the example's user, and two more. */
  async function start({ env = {}, port = undefined, command = scripts.start, cwd = folder } = {}) {
    const data = mkdtempSync(join(tmpdir(), 'sanctum-fullstack-'))
    const DB_DATABASE = join(data, 'app.sqlite')
    await run(scripts.seed, { DB_DATABASE })
    const db = new Database(DB_DATABASE)
    db.exec('pragma journal_mode = wal; pragma busy_timeout = 10000')
    db.exec("insert into users select 2, 'Mallory', 'mallory@other.test', password from users")
    db.prepare("insert into users values (3, 'Argon', 'argon@example.com', ?)").run(argon2('password'))

    port ??= await freePort()
    const address = { PORT: String(port), HOST: '127.0.0.1', HOSTNAME: '127.0.0.1' }
    const child = spawn('sh', ['-c', `exec ${command}`], {
      cwd,
      detached: true,
      env: { ...ENV, ...address, DB_DATABASE, DATA: data, ...env },
    })
    let output = ''
    for (const stream of [child.stdout, child.stderr]) stream.on('data', (chunk) => (output += chunk))
    function kill() {
      try {
        // The whole group, since a development server is a child of its command.
        process.kill(-child.pid, 'SIGKILL')
      } catch {
        // It has ended by itself.
      }
    }
    process.on('exit', kill)
    const closed = once(child, 'close').then(() => process.off('exit', kill))
    async function stop() {
      kill()
      await closed
      db.close()
      rmSync(data, { recursive: true })
    }

    await eventually(async () => {
      if (child.exitCode !== null) return
      const socket = connect(port, '127.0.0.1')
      await once(socket, 'connect')
      socket.destroy()
    })
    if (child.exitCode !== null) throw new Error(`${command} did not start:\n${output}`)
    return {
      port,
      url: `http://localhost:${port}`,
      db,
      data,
      stop,
      sessions: () => db.prepare('select * from sanctum_sessions').all(),
      /** The lines that the additions have written to a log of this name. */
      logged: (name) => readFileSync(join(data, name), { encoding: 'utf8', flag: 'a+' }).split('\n').slice(0, -1),
    }
  }

  return { folder, scripts, edit, extend, run, start, build: (env?) => run(scripts.build, env) }
}

/** A copy of a build outside the repository, where it has only the packages that the framework has shipped. */
export function deploy(onTestFinished, build) {
  const folder = mkdtempSync(join(tmpdir(), 'sanctum-deployed-'))
  onTestFinished(() => rmSync(folder, { recursive: true }))
  cpSync(build, folder, { recursive: true, verbatimSymlinks: true })
  return folder
}
