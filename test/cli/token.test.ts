import Libsql from 'libsql'
import { createSanctum } from 'sanctum-ts'
import { sqlStore, sqlUsers } from 'sanctum-ts/sql'
import { describe, expect, onTestFinished, test } from 'vitest'
import { createApp } from '../support/app.ts'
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

  test.each(['2', 'bob@example.test'])(
    'gives none to the inactive user %s, whose tokens can still be revoked',
    async (user) => {
      const text = config().replace('sqlUsers(db)', 'sqlUsers(db, { isActive: (user) => user.name !== "Bob" })')
      const { run, json } = laravelProject(text)
      expect(await run(`token create --user ${user} --name a`)).toMatchObject({
        code: 1,
        stderr: expect.stringContaining('not active'),
      })
      expect(await json(`token revoke --all --user ${user}`)).toEqual({ revoked: 2 })
    },
  )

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

describe('token revoke --stdin', () => {
  test.each([
    ['plain lines', (lines) => `${lines.join('\n')}\n${lines[0]}\n`],
    ['UTF-16 from PowerShell', (lines) => Buffer.from(`\ufeff${lines.join('\r\n')}\r\n`, 'utf16le')],
    ['a header and a quoted value', ([first, second]) => `Authorization: Bearer ${first}\n\n  "${second}",`],
  ])('ends an access token and a refresh token that come as %s', async (_, inputOf) => {
    const { run, runWithInput, app, ids } = laravelProject()
    await run('migrate')
    const { plainTextToken } = await app.createToken({ id: 1 }, 'leaked')
    const { refreshToken } = await app.createTokenPair({ id: 1 }, 'phone')
    const result = await runWithInput('token revoke --stdin', inputOf([plainTextToken, refreshToken]))
    expect(result).toEqual({ code: 0, stdout: 'Revoked 2 tokens.\n', stderr: '' })
    expect(ids()).toHaveLength(18)
  })

  test('revokes what it knows, and names the other lines without quoting them', async () => {
    const { runWithInput, app } = laravelProject()
    const { plainTextToken } = await app.createToken({ id: 1 }, 'leaked')
    const { code, stdout, stderr } = await runWithInput('token revoke --stdin --json', `1|hunter2\n${plainTextToken}`)
    expect([code, JSON.parse(stdout)]).toEqual([1, { revoked: 1, unknownLines: [1] }])
    expect(stderr).toMatch(/^(?!.*hunter2).*line 1\./)
  })

  test('fails on empty input', async () => {
    expect((await laravelProject().runWithInput('token revoke --stdin', '\n')).code).toBe(1)
  })
})

describe('token update', () => {
  test('changes the name, the abilities and the expiry, and leaves the rest', async () => {
    const { json } = laravelProject()
    const { accessToken } = await json('token update 2 --name new --abilities a,b --expires-at 2099-01-01')
    expect(accessToken).toMatchObject({ name: 'new', abilities: ['a', 'b'], expiresAt: '2099-01-01T00:00:00.000Z' })
    expect((await json('token update 2 --never-expires')).accessToken).toMatchObject({ name: 'new', expiresAt: null })
  })

  test('disables a token and enables it again', async () => {
    const { run, app } = laravelProject()
    const { plainTextToken } = await app.createToken({ id: 2 }, 'ci')
    await run('token update 19 --disable')
    expect(await app.verifyToken(plainTextToken)).toBeNull()
    expect((await run('token list --user 2')).stdout).toMatch(/^19 +disabled/m)
    expect((await run('token update 19 --enable')).stdout).toBe('Updated token 19. It is enabled, and never expires.\n')
    expect(await app.verifyToken(plainTextToken)).not.toBeNull()
  })

  test.each([
    ['2', 2],
    ['2 --enable --disable', 2],
    ['2|hunter2 --disable', 2],
    ['99 --disable', 1],
    ['2 --user 2 --disable', 1],
    ['2 --abilities wirte', 1],
  ])('changes nothing for %j', async (words, code) => {
    const { run, rows } = laravelProject(config("abilities: ['write']"))
    const before = rows('select * from personal_access_tokens')
    expect(await run(`token update ${words}`)).toMatchObject({ code, stderr: expect.not.stringContaining('hunter2') })
    expect(rows('select * from personal_access_tokens')).toEqual(before)
  })
})

test.each(['uuid', 'ulid'])('the commands take a token id that is a %s', async (idType) => {
  const { run, json, exec } = createProject()
  exec('create table users (id integer primary key autoincrement); insert into users values (1)')
  const source = `${DATABASE} --id-type ${idType} --id-field key`
  await run(`migrate ${source}`)
  const { id } = (await json(`token create --user 1 --name a ${source}`)).accessToken
  expect(id).toHaveLength(idType === 'uuid' ? 36 : 26)
  expect((await json(`token update ${id} --name b ${source}`)).accessToken).toMatchObject({ id, name: 'b' })
  expect(await json(`token revoke ${id} ${source}`)).toEqual({ revoked: 1 })
})

test("session revoke ends one user's sessions, or everyone's, and no token", async () => {
  const { run, json, db, rows, ids } = laravelProject()
  await run('migrate')
  const { browser, alice, bob } = createApp({ store: sqlStore(db), now: Date.now })
  for (const user of [alice, alice, bob]) await browser().logIn(user.email)
  expect((await run('session revoke')).code).toBe(2)
  expect(await json('session revoke --user 2')).toEqual({ revoked: 1 })
  expect(await run(`session revoke --everyone ${DATABASE}`)).toMatchObject({
    stdout: 'Ended 2 sessions.\n',
    stderr: expect.stringContaining('only the table sanctum_sessions'),
  })
  expect([rows('select * from sanctum_sessions'), ids().length]).toEqual([[], 18])
})
