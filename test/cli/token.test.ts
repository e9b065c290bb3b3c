import Libsql from 'libsql'
import { createSanctum } from 'sanctum-ts'
import { sqlStore, sqlUsers } from 'sanctum-ts/sql'
import { describe, expect, onTestFinished, test } from 'vitest'
import { config, createProject, DATABASE } from './project.ts'

function laravelProject(text = config()) {
  const project = createProject({ laravel: 'sqlite', files: { 'sanctum.config.mjs': text } })
  const db = new Libsql(project.path('app.sqlite'))
  onTestFinished(() => void db.close())
  const app = createSanctum({ store: sqlStore(db), users: sqlUsers(db), trackLastUsed: false })
  return { ...project, db, app, ids: () => project.rows('select id from personal_access_tokens').map(({ id }) => id) }
}

describe('token create', () => {
  test('prints a working token and nothing else, whatever the config logs', async () => {
    const { run, app } = laravelProject(`${config()}\nconsole.log('loaded')\nsanctum.on('issued', console.log)`)
    const { code, stdout, stderr } = await run('token create --user BOB@example.test --name ci')
    expect(code).toBe(0)
    expect(stdout).toMatch(/^19\|\w{48}\n$/)
    expect(stderr).toContain('loaded')
    expect(stderr).not.toContain(stdout.trim())
    const auth = await app.verifyToken(stdout.trim())
    expect([auth.user.name, auth.tokenCan('anything')]).toEqual(['Bob', true])
  })

  test('takes abilities and an expiry', async () => {
    const { json, app } = laravelProject(config('now: () => Date.UTC(2090, 0, 1)'))
    const made = await json('token create --user 1 --name ci --abilities a,b --abilities c --expires-in 30d')
    expect(made.accessToken).toMatchObject({ abilities: ['a', 'b', 'c'], expiresAt: '2090-01-31T00:00:00.000Z' })
    expect((await app.verifyToken(made.plainTextToken)).tokenCan('d')).toBe(false)
  })

  test('grants nothing for an empty list of abilities', async () => {
    expect((await laravelProject().json('token create --user 1 --name a --abilities=')).accessToken.abilities).toEqual(
      [],
    )
  })

  test('serves other owners, with and without a config', async () => {
    const { json } = laravelProject(config("owners: { device: sqlUsers(db, { table: 'devices' }) }"))
    for (const source of ['', `${DATABASE} --users-table devices`]) {
      const { accessToken } = await json(`token create --user 1 --name a --owner-type device ${source}`)
      expect(accessToken).toMatchObject({ ownerType: 'device', ownerId: '1' })
    }
  })

  test.each([
    ['--user 3 --name a', 1, 'with the id 3'],
    ['--user nobody@example.test --name a', 1, 'with the e-mail address nobody@example.test'],
    ['--user 1 --name a --abilities wirte', 1, 'The ability "wirte" is unknown'],
    ['--user 1 --name a\x1b[2J', 1, 'without control characters'],
    [`--user 1 --name a --owner-type device ${DATABASE}`, 2, 'together'],
    [`--user 1 --name a --users-table devices ${DATABASE}`, 2, 'together'],
    ['--user 1 --name a --owner-type team', 1, '"team" is unknown'],
    ['--user 1 --name a --expires-in 30', 2, 'with its unit'],
    ['--user 1 --name a --expires-at 01/02/2099', 2, 'must be a date'],
    ['--user 1 --name a --expires-at 2020-01-01', 2, 'in the future'],
  ])('refuses %j', async (flags, code, message) => {
    const { run, ids } = laravelProject(config("abilities: ['write']"))
    expect(await run(`token create ${flags}`)).toEqual({ code, stdout: '', stderr: expect.stringContaining(message) })
    expect(ids()).toHaveLength(18)
  })

  test('waits for a SQLite file that the app has locked', async () => {
    const { run, db } = laravelProject()
    db.exec('begin immediate')
    setTimeout(() => db.exec('commit'), 1500)
    expect((await run(`token create --user 1 --name a ${DATABASE}`)).code).toBe(0)
  })
})

describe('token list', () => {
  test("shows one owner's tokens and their state, and no hash", async () => {
    const { run, json } = laravelProject()
    const { stdout } = await run('token list --user alice@example.test')
    expect(stdout).toMatch(/^12 +expired +2025-02-01T00:00:00Z +never +alice_expired +\*$/m)
    expect(stdout).toMatch(/^2 +live .* check-status, place-orders$/m)
    expect(stdout).not.toMatch(/bob_all|team_all/)
    const tokens = await json('token list --user 1')
    expect(tokens).toHaveLength(12)
    expect(JSON.stringify(tokens)).not.toMatch(/[0-9a-f]{64}/)
  })

  test('prints names and abilities as text, never as escapes', async () => {
    const { run, db } = laravelProject()
    const name = 'a\x1b[2J\x9b1m\r\nb\u202e\x07的'
    db.prepare('update personal_access_tokens set name = ?, abilities = ? where id = 13').run(
      name,
      JSON.stringify([name]),
    )
    const [table, json] = [await run('token list --user 2'), await run('token list --user 2 --json')]
    expect(table.stdout).toContain('a\\u001b[2J\\u009b1m\\u000d\\u000ab\\u202e\\u0007的')
    expect((table.stdout + json.stdout).replaceAll('\n', '')).not.toMatch(/[\p{Cc}\u202e]/u)
    expect(JSON.parse(json.stdout)[0].name).toBe(name)
  })

  test('reaches the tokens of a deleted user, and refuses an unknown one', async () => {
    const { run, json } = laravelProject()
    expect(await json('token list --user 3')).toMatchObject([{ name: 'carol_deleted' }])
    expect(await run('token list --user 4')).toMatchObject({ code: 0, stdout: '' })
    expect((await run('token list --user 99')).code).toBe(1)
  })
})

describe('token revoke', () => {
  test("ends tokens by id, or all of a user's", async () => {
    const { run, json, ids } = laravelProject()
    expect((await run('token revoke 13 17 13')).stdout).toBe('Revoked 2 tokens.\n')
    expect(await json('token revoke --all --user alice@example.test')).toEqual({ revoked: 12 })
    expect(ids().sort()).toEqual([14, 15, 16, 18])
  })

  test.each([
    ['1 99', 1],
    ['13 --user 1', 1],
    ['16 --user 1', 1],
    ['', 2],
    ['--all', 2],
    ['--user 1', 2],
    ['1 --all --user 1', 2],
    ['1|hunter2', 2],
  ])('revokes nothing for %j', async (words, code) => {
    const { run, ids } = laravelProject()
    expect(await run(`token revoke ${words}`)).toMatchObject({ code, stderr: expect.not.stringContaining('hunter2') })
    expect(ids()).toHaveLength(18)
  })
})
