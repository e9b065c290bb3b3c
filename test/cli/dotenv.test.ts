import { describe, expect, test } from 'vitest'
import { createProject } from './project.ts'

const CLEAN = `SANCTUM_STATEFUL_DOMAINS=localhost:3000,app.example.com
APP_URL=https://api.example.com
SESSION_DOMAIN=.example.com
`
const DOCTOR = 'doctor --origin https://app.example.com --dotenv .env'
const utf16 = (text) => Buffer.from(text, 'utf16le')
const doctor = (content) => createProject({ files: { '.env': content } }).run(DOCTOR)

describe('a .env as people save it', () => {
  test.each([
    ['clean', CLEAN],
    ['with a byte-order mark', `\ufeff${CLEAN}`],
    ['with CRLF', CLEAN.replaceAll('\n', '\r\n')],
    ['with CR', CLEAN.replaceAll('\n', '\r')],
    ['in UTF-16', utf16(`\ufeff${CLEAN.replaceAll('\n', '\r\n')}`)],
    ['in big-endian UTF-16', utf16(`\ufeff${CLEAN}`).swap16()],
    ['in UTF-16 without a mark', utf16(CLEAN)],
    ['in a code page', Buffer.from(`APP_NAME=Café\n${CLEAN}`, 'latin1')],
    ['with double quotes', CLEAN.replace(/=(.*)/g, '="$1"')],
    ['with single quotes and comments', CLEAN.replace(/=(.*)/g, "='$1' # it's so\n# SESSION_DOMAIN=other")],
    ['with comments after bare values', CLEAN.replaceAll('\n', ' # why\n')],
    ['with export', CLEAN.replace(/^(?=.)/gm, 'export ')],
    ['with spaces', CLEAN.replaceAll('=', ' = ').replace(',', ', ').replaceAll('\n', ' \t\n\n  ')],
    ['with references', `TOP=example.com\n${CLEAN.replaceAll('example.com', `\${TOP}`)}`],
    ['with a default in a reference', CLEAN.replaceAll('example.com', `\${TOP:-example.com}`)],
    ['with a name set twice', `SESSION_DOMAIN=null\n${CLEAN}`],
    ['with a value of several lines', `${CLEAN}KEY="a\\"\nSESSION_DOMAIN=other\n"`],
    ['with a broken reference that we do not use', `${CLEAN}VITE_HOST="\${NOWHERE}"`],
  ])('is read when it is %s', async (_, content) => {
    const { code, stdout } = await doctor(content)
    expect(code).toBe(0)
    expect(stdout).toContain('https://app.example.com and https://api.example.com are both on example.com')
    expect(stdout).toContain('will be able to log in')
  })

  test.each([
    [`${CLEAN}DB_PASSWORD="hunter2`, 'line 4: the quote in DB_PASSWORD is not closed'],
    [`${CLEAN}DB_PASSWORD: hunter2`, 'line 4: expected NAME=value'],
    [`${CLEAN}SESSION_DOMAIN=“.example.com”`, 'line 4: SESSION_DOMAIN is in typographic quotes'],
    [`${CLEAN}SESSION_DOMAIN=\${TOP}`, `line 4: SESSION_DOMAIN uses \${TOP}`],
    [Buffer.from(`${CLEAN}SESSION_DOMAIN=café.com`, 'latin1'), 'line 4: SESSION_DOMAIN holds a character that is not'],
    [Buffer.from([0xff, 0xfe, 0, 0, 65, 0, 0, 0]), 'Save it as UTF-8'],
    ['# Nothing yet\n', '.env sets no variable'],
    [`${CLEAN}SESSION_SECURE_COOKIE=yes`, 'SESSION_SECURE_COOKIE must be true or false'],
    [`${CLEAN}DB_CONNECTION=sqlsrv`, 'DB_CONNECTION must be'],
  ])('is refused with its cause (%#)', async (content, cause) => {
    const { code, stdout } = await doctor(content)
    expect(code).toBe(1)
    expect(stdout).toContain(cause)
    expect(stdout).not.toContain('hunter2')
  })
})

describe("Laravel's variables", () => {
  test('put SQLite in database/database.sqlite beside the file', async () => {
    const { run, has } = createProject({ files: { 'laravel/.env': 'DB_CONNECTION=sqlite\n# DB_HOST=127.0.0.1' } })
    await run('migrate --dotenv laravel/.env')
    expect(has('laravel/database/database.sqlite')).toBe(true)
  })

  test('give the prefix and the time zone, and DB_URL comes first', async () => {
    const env = 'DB_DATABASE=other\nDB_URL=sqlite:app.sqlite\nSANCTUM_TOKEN_PREFIX=acme_\nAPP_TIMEZONE=Asia/Shanghai'
    const { run, rows } = createProject({ laravel: 'sqlite', files: { '.env': env } })
    const { stdout } = await run('token create --dotenv .env --user 1 --name a --expires-at 2099-01-01')
    expect(stdout).toMatch(/^19\|acme_/)
    expect(rows('select * from personal_access_tokens where id = 19')[0].expires_at).toBe('2099-01-01 08:00:00')
  })
})

describe("the time zone of a Laravel app's tokens", () => {
  const ENV = 'APP_KEY=base64:a\nDB_URL=sqlite:app.sqlite\nAPP_TIMEZONE=America/New_York'
  const CREATE = 'token create --dotenv .env --user 1 --name a --expires-at 2099-01-01'
  const appConfig = (zone) =>
    `<?php return [\n'url' => 'http://a',\n// 'timezone' => 'Asia/Tokyo',\n'timezone' => ${zone},\n];`

  test.each([
    ["'UTC'", '2099-01-01 00:00:00'],
    ["'Asia/Shanghai'", '2099-01-01 08:00:00'],
    ["env('APP_TIMEZONE', 'UTC')", '2098-12-31 19:00:00'],
    ["env('ZONE', 'Asia/Shanghai')", '2099-01-01 08:00:00'],
  ])('is that of config/app.php, which says %s', async (zone, stored) => {
    const { run, rows } = createProject({
      laravel: 'sqlite',
      files: { '.env': ENV, 'config/app.php': appConfig(zone) },
    })
    await run(CREATE)
    expect(rows('select * from personal_access_tokens where id = 19')[0].expires_at).toBe(stored)
  })

  test('is asked for when only PHP can work it out', async () => {
    const files = { '.env': 'APP_KEY=base64:a\nDB_URL=sqlite:app.sqlite', 'config/app.php': appConfig('Zones::HOME') }
    const { run } = createProject({ laravel: 'sqlite', files })
    expect(await run(CREATE)).toMatchObject({ code: 1, stdout: '', stderr: expect.stringContaining('--timezone') })
  })

  test('is asked for when no config/app.php says whether APP_TIMEZONE counts', async () => {
    const { run } = createProject({ laravel: 'sqlite', files: { '.env': ENV } })
    expect(await run(CREATE)).toMatchObject({ code: 1, stdout: '', stderr: expect.stringContaining('--timezone UTC') })
    expect((await run(`${CREATE} --timezone UTC`)).code).toBe(0)
  })
})
