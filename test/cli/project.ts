// A user's project in a temporary folder, with the built package and a choice of others installed as links.
import { spawn } from 'node:child_process'
import { once } from 'node:events'
import {
  existsSync,
  mkdirSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  rmSync,
  symlinkSync,
  writeFileSync,
} from 'node:fs'
import { tmpdir } from 'node:os'
import { dirname, join } from 'node:path'
import { fileURLToPath } from 'node:url'
import Libsql from 'libsql'
import { onTestFinished } from 'vitest'
import { dump } from '../support/fixtures.ts'
import { runInProcess } from './in-process.ts'

const root = fileURLToPath(new URL('../../', import.meta.url))
export const CLI = join(root, 'dist/cli.js')
export const DATABASE = '--database sqlite:app.sqlite'

/** A config over app.sqlite. Its timer stands for a pool that stays open. */
export const config = (options = '', exported = 'export const sanctum =') => `
import Database from 'libsql'
import { createSanctum, currentRequestHost } from 'sanctum-ts'
import { sqlStore, sqlUsers } from 'sanctum-ts/sql'
setInterval(() => {}, 1000)
export const db = new Database('app.sqlite')
${exported} createSanctum({ store: sqlStore(db), users: sqlUsers(db), ${options} })
`

/** `laravel` names a dump to load into app.sqlite. */
export function createProject({ packages = ['libsql'], files = {}, laravel = '' } = {}) {
  const folder = mkdtempSync(join(tmpdir(), 'sanctum-cli-'))
  onTestFinished(() => rmSync(folder, { recursive: true, force: true, maxRetries: 5 }))
  const path = (name) => join(folder, name)

  function write(name, content) {
    mkdirSync(dirname(path(name)), { recursive: true })
    writeFileSync(path(name), content)
  }

  function sqlite(work, file = 'app.sqlite') {
    const db = new Libsql(path(file))
    try {
      return work(db)
    } finally {
      db.close()
    }
  }

  /** The environment holds nothing of the developer's, such as a DATABASE_URL. */
  function start(program, args, env = {}) {
    const child = spawn(program, args, { cwd: folder, env: { PATH: process.env.PATH, ...env } })
    const output = { stdout: '', stderr: '' }
    for (const name of ['stdout', 'stderr'])
      child[name].setEncoding('utf8').on('data', (text) => (output[name] += text))
    const ended = once(child, 'close').then(([code]) => ({ code, ...output }))
    onTestFinished(async () => void (child.kill() && (await ended)))
    return { child, ended }
  }

  const wordsOf = (command) => (Array.isArray(command) ? command : command.split(' ').filter(Boolean))

  /** A config file and a server's driver leave timers and pools behind, and Node reads some variables only once. */
  const needsProcess = (words, env) =>
    words.some((word) => /^(install|--config|--stdin)/.test(word)) ||
    ['.', 'src'].some((name) => existsSync(path(name)) && `${readdirSync(path(name))}`.includes('sanctum.config.')) ||
    packages.some((name) => name !== 'libsql') ||
    Object.keys(env).some((name) => /^(TZ|NODE_(?!ENV))/.test(name))

  function run(command, env = {}) {
    const words = wordsOf(command)
    if (needsProcess(words, env)) return start(process.execPath, [CLI, ...words], env).ended
    const texts = Object.entries(env).flatMap(([name, value]) => (value === undefined ? [] : [[name, String(value)]]))
    return runInProcess(words, folder, Object.fromEntries(texts))
  }

  function runWithInput(command, input) {
    const { child, ended } = start(process.execPath, [CLI, ...wordsOf(command)])
    child.stdin.on('error', () => {}).end(input)
    return ended
  }

  async function json(command, env = {}) {
    const { stdout, stderr } = await run([...wordsOf(command), '--json'], env)
    if (!stdout) throw new Error(stderr)
    return JSON.parse(stdout)
  }

  const names = ['sanctum-ts', ...packages]
  write(
    'package.json',
    JSON.stringify({ type: 'commonjs', dependencies: Object.fromEntries(names.map((name) => [name, '*'])) }),
  )
  for (const name of names) {
    mkdirSync(dirname(path(`node_modules/${name}`)), { recursive: true })
    symlinkSync(
      name === 'sanctum-ts' ? root : join(root, 'node_modules', name),
      path(`node_modules/${name}`),
      'junction',
    )
  }
  for (const [name, content] of Object.entries(files)) write(name, content)
  if (laravel) sqlite((db) => db.exec(dump(laravel)))

  return {
    path,
    write,
    start,
    run,
    runWithInput,
    json,
    has: (name) => existsSync(path(name)),
    read: (name) => readFileSync(path(name), 'utf8'),
    exec: (sql, file?) => void sqlite((db) => db.exec(sql), file),
    rows: (sql, file?) => sqlite((db) => db.prepare(sql).all(), file),
  }
}
