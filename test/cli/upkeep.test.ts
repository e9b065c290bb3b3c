import { describe, expect, test } from 'vitest'
import { lacks } from '../support/programs.ts'
import { CLI, config, createProject, DATABASE } from './project.ts'

const TABLES = "select name from sqlite_master where type = 'table' and name not like 'sqlite%' order by name"

describe('migrate', () => {
  test('creates the tables once', async () => {
    const { run, rows } = createProject()
    expect((await run(`migrate ${DATABASE} --table api_tokens`)).stdout).toContain(
      'created api_tokens, sanctum_sessions',
    )
    expect(rows(TABLES)).toHaveLength(7)
    expect((await run(`migrate ${DATABASE} --table api_tokens`)).stdout).toBe('The schema is up to date.\n')
  })

  test('with --print gives SQL that does the same, and touches nothing', async () => {
    const { run, json, exec, has } = createProject()
    const { stdout } = await run(`migrate --print ${DATABASE}`)
    expect(has('app.sqlite')).toBe(false)
    exec(stdout)
    expect(await run(`migrate --print ${DATABASE}`)).toMatchObject({ code: 0, stdout: '' })
    expect(await json(`migrate ${DATABASE}`)).toEqual({ applied: true, statements: [] })
  })

  test('with --print leaves an old Laravel table as it is', async () => {
    const { json } = createProject({ laravel: 'sqlite-v2', files: { 'sanctum.config.mjs': config() } })
    const first = await json('migrate --print')
    expect(first.statements[0]).toContain('add column expires_at')
    expect(await json('migrate --print')).toEqual(first)
  })
})

describe('prune-expired', () => {
  async function aged(files = {}) {
    const project = createProject({ files })
    await project.run(`migrate ${DATABASE}`)
    project.exec(`insert into personal_access_tokens (tokenable_type, tokenable_id, name, token, expires_at, created_at) values
      ('user', 1, 'long expired', 'a', datetime('now', '-25 hours'), datetime('now', '-2 days')),
      ('user', 1, 'just expired', 'b', datetime('now', '-23 hours'), datetime('now', '-2 days')),
      ('user', 1, 'old', 'c', null, datetime('now', '-32 days')),
      ('user', 1, 'young', 'd', null, datetime('now', '-30 days'));
      insert into sanctum_throttles values ('a', 1, 0)`)
    return { ...project, left: () => project.rows('select name from personal_access_tokens').map(({ name }) => name) }
  }

  test('deletes what expired a day ago and our own dead rows, with no progress in a log', async () => {
    const { run, left } = await aged()
    const stdout = 'Deleted 1 token, 0 refresh families, 0 sessions and 1 throttle.\n'
    expect(await run(`prune-expired ${DATABASE}`)).toEqual({ code: 0, stdout, stderr: '' })
    expect(left()).toEqual(['just expired', 'old', 'young'])
    await run(`prune-expired ${DATABASE} --hours=0`)
    expect(left()).toEqual(['old', 'young'])
  })

  test.each(['', `${DATABASE} --expiration 30d`])('follows the global expiration: %j', async (source) => {
    const { run, left } = await aged({ 'sanctum.config.mjs': config("expiration: '30d'") })
    await run(`prune-expired ${source}`)
    expect(left()).toEqual(['just expired', 'young'])
  })

  test('only counts with --dry-run', async () => {
    const { json, left } = await aged()
    const counts = { tokens: 1, families: 0, sessions: 0, throttles: 1 }
    expect(await json(`prune-expired ${DATABASE} --dry-run`)).toEqual({ dryRun: true, ...counts })
    expect(left()).toHaveLength(4)
  })

  test.skipIf(process.platform !== 'linux' || lacks('script'))('shows progress on a terminal', async () => {
    const command = `'${process.execPath}' '${CLI}' prune-expired ${DATABASE}`
    const { stdout } = await (await aged()).start('script', ['-qec', command, '/dev/null']).ended
    expect(stdout).toMatch(/So far: 1 token.*Deleted 1 token/s)
  })
})
