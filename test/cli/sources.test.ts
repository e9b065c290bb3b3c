import { describe, expect, test } from 'vitest'
import { freePort } from '../support/programs.ts'
import { CLI, config, createProject, DATABASE } from './project.ts'

describe('the command line', () => {
  test.each(['', 'install', 'migrate', 'prune-expired', 'token create', 'token list', 'token revoke', 'doctor'])(
    'has help for sanctum %s',
    async (command) => {
      const { code, stdout } = await createProject().run(`${command} --help`)
      expect(code).toBe(0)
      expect(stdout).toContain(`Usage: sanctum ${command}`)
      expect(stdout).toContain('--database')
    },
  )

  test.each([
    ['', 'Usage: sanctum'],
    ['prune', 'unknown command'],
    ['migrate', 'Found no sanctum.config.ts'],
    [`prune-expired ${DATABASE} --hours=-1`, 'number of hours'],
    [`prune-expired ${DATABASE} --hours=`, 'number of hours'],
    [`prune-expired ${DATABASE} --expiration 60`, 'with its unit'],
    [`prune-expired ${DATABASE} --timezone Mars`, 'time zone'],
    ['migrate --database=', 'must not be empty'],
    [`migrate ${DATABASE} --config a.ts`, 'not both'],
    ['doctor --origin localhost:3000', 'with its scheme'],
  ])('exits 2 for sanctum %s', async (command, message) => {
    expect(await createProject().run(command)).toEqual({
      code: 2,
      stdout: '',
      stderr: expect.stringContaining(message),
    })
  })

  test('takes global flags before and after the command', async () => {
    const { run } = createProject({ laravel: 'sqlite' })
    const before = await run(`${DATABASE} --json token list --user 2`)
    expect(JSON.parse(before.stdout)).toHaveLength(2)
    expect(await run(`token list --user 2 ${DATABASE} --json`)).toEqual(before)
  })
})

describe('a config file', () => {
  test.each([
    ['sanctum.config.ts', 'export const sanctum: object ='],
    ['sanctum.config.mts', 'export default'],
    ['sanctum.config.js', 'export const sanctum ='],
    ['src/sanctum.config.mjs', 'export default'],
  ])('is found as %s, and the process ends in spite of it', async (file, exported) => {
    const { json } = createProject({ laravel: 'sqlite', files: { [file]: config('', exported) } })
    expect(await json('token list --user 2')).toHaveLength(2)
  })

  test('may import through the paths of tsconfig.json', async () => {
    const files = {
      'tsconfig.json': '{ "compilerOptions": { "paths": { "@/*": ["./lib/*"] } } }',
      'lib/auth.ts': config(),
      'sanctum.config.ts': "export { sanctum } from '@/auth'",
    }
    expect(await createProject({ laravel: 'sqlite', files }).json('token list --user 2')).toHaveLength(2)
  })

  test('loads although tsconfig.json extends a file that the framework has not written yet', async () => {
    const withConfig = (text) => {
      const files = { 'tsconfig.json': '{ "extends": "./.svelte-kit/tsconfig.json" }', 'sanctum.config.ts': text }
      return createProject({ laravel: 'sqlite', files })
    }
    expect(await withConfig(config()).json('token list --user 2')).toHaveLength(2)
    const { stderr } = await withConfig("export { sanctum } from '$lib/auth'").run('migrate')
    expect(stderr).toContain('The paths of tsconfig.json were not used')
  })

  test.each([
    ['export const other = 1', 'must export what createSanctum() returns'],
    ["import pg from 'pg'\nexport default pg", 'npm install pg'],
    [config('expiration: 60'), 'option "expiration"'],
    ["throw new Error('cannot reach postgres://app:hunter2@db/app')", 'postgres://app:***@db/app'],
  ])('that is wrong is explained (%#)', async (text, message) => {
    const { run } = createProject({ files: { 'sanctum.config.ts': text } })
    expect(await run('migrate')).toEqual({ code: 1, stdout: '', stderr: expect.stringContaining(message) })
  })

  test('comes after flags and before DATABASE_URL', async () => {
    const { run, has } = createProject({ files: { 'sanctum.config.mjs': config(), a: 'DB_DATABASE=dotenv.sqlite' } })
    const made = () => ['app', 'flag', 'dotenv', 'env'].filter((name) => has(`${name}.sqlite`))
    const env = { DATABASE_URL: 'sqlite:env.sqlite' }
    await run('migrate --database sqlite:flag.sqlite --dotenv a', env)
    expect(made()).toEqual(['flag'])
    await run('migrate --dotenv a', env)
    expect(made()).toEqual(['flag', 'dotenv'])
    await run('migrate', env)
    expect(made()).toEqual(['app', 'flag', 'dotenv'])
  })

  test('gets the variables of --dotenv when both are named', async () => {
    const files = { 'auth.mjs': config('tokenPrefix: process.env.PREFIX'), '.env': 'PREFIX=acme_' }
    const { run } = createProject({ laravel: 'sqlite', files })
    expect((await run('token create --user 1 --name a --config auth.mjs --dotenv .env')).stdout).toMatch(/^19\|acme_/)
  })

  test('does not silently overrule a flag', async () => {
    const { run } = createProject({ files: { 'sanctum.config.mjs': config() } })
    expect(await run('migrate --users-table a')).toMatchObject({
      code: 2,
      stderr: expect.stringMatching(/--users-table/),
    })
  })
})

describe('a database URL', () => {
  test.each([
    ['postgres://127.0.0.1:1/app', 'npm install pg'],
    ['mysql://127.0.0.1:1/app', 'npm install mysql2'],
    ['mongodb://127.0.0.1:1/app', 'MongoDB needs a config file'],
    ['sqlserver://127.0.0.1:1/app', 'must look like sqlite:'],
  ])('that the project cannot open is explained: %s', async (DATABASE_URL, message) => {
    const result = await createProject({ packages: [] }).run('migrate', { DATABASE_URL })
    expect(result).toMatchObject({ code: 1, stderr: expect.stringContaining(message) })
  })

  test("for SQLite falls back on Node's own driver, or names the package", async () => {
    const result = await createProject({ packages: [] }).run(`migrate ${DATABASE}`)
    const isBuiltIn = process.getBuiltinModule('node:sqlite')
    expect(result).toMatchObject(
      isBuiltIn ? { code: 0 } : { code: 1, stderr: expect.stringMatching(/npm install libsql/) },
    )
  })

  test.each(['prune-expired', 'token list --user 1', 'doctor --origin http://localhost:3000'])(
    'with a mistyped path creates no file for %s',
    async (command) => {
      const { run, has } = createProject()
      const { code, stdout, stderr } = await run(`${command} ${DATABASE}`)
      expect([code, has('app.sqlite')]).toEqual([1, false])
      expect(stdout + stderr).toContain('app.sqlite does not exist')
    },
  )

  test('never has its password printed', async () => {
    const { run } = createProject({ packages: ['pg', 'mysql2'] })
    const host = `127.0.0.1:${await freePort()}`
    for (const command of [
      `migrate --database postgres://app:hunter2@${host}/app`,
      `doctor --origin http://localhost --database mysql://app:hunter2@${host}/app`,
      `migrate --database postgres://127.0.0.1:1/hunter2@${host}/app`,
      `migrate --databse=postgres://app:hunter2@${host}/app`,
      `migrate --config postgres://app:hunter2@${host}/app`,
    ]) {
      const { code, stdout, stderr } = await run(command)
      expect(code).toBeGreaterThan(0)
      expect(stdout + stderr).not.toContain('hunter2')
    }
  })
})

describe('output through a pipe', () => {
  function crowded() {
    const project = createProject({ laravel: 'sqlite', files: { 'sanctum.config.mjs': config() } })
    project.exec(`with recursive n(i) as (select 1 union all select i + 1 from n where i < 15000)
      insert into personal_access_tokens (tokenable_type, tokenable_id, name, token)
      select 'App\\Models\\User', 4, 'token', i from n`)
    return project
  }

  test('is whole', async () => {
    expect(await crowded().json('token list --user 4')).toHaveLength(15_000)
  })

  test('may be left early', async () => {
    const { child, ended } = crowded().start(process.execPath, [CLI, 'token', 'list', '--user', '4'])
    child.stdout.once('data', () => child.stdout.destroy())
    expect(await ended).toMatchObject({ code: 0, stderr: '' })
  })
})
