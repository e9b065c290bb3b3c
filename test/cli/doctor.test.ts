// doctor without --url. It sends no request, so these host names are never looked up.
import { describe, expect, test } from 'vitest'
import { config, createProject, DATABASE } from './project.ts'

const SPA = 'https://app.example.com'
const API = 'https://api.example.com'
const at = (level, { findings }) => findings.filter((finding) => finding.level === level)

async function diagnose(origin, api, variables = {}) {
  const env = { APP_URL: api, SANCTUM_STATEFUL_DOMAINS: new URL(origin).host, ...variables }
  const text = Object.entries(env).map((pair) => pair.join('='))
  const { run } = createProject({ files: { '.env': text.join('\n') } })
  const { code, stdout } = await run(`doctor --origin ${origin} --dotenv .env --json`)
  return { code, ...JSON.parse(stdout) }
}

async function configured(options) {
  const project = createProject({ laravel: 'sqlite', files: { 'sanctum.config.mjs': config(options) } })
  await project.run('migrate')
  return project
}

describe('a right set-up passes', () => {
  test.each([
    ['two ports of localhost', 'http://localhost:5173', 'http://localhost:8000', {}],
    ['two subdomains', SPA, API, { SESSION_DOMAIN: '.example.com' }],
    ['an entry with its scheme', SPA, API, { SESSION_DOMAIN: 'example.com', SANCTUM_STATEFUL_DOMAINS: SPA }],
    [
      'a preview wildcard',
      'https://pr-7.example.com',
      API,
      { SESSION_DOMAIN: 'example.com', SANCTUM_STATEFUL_DOMAINS: 'pr-*.example.com' },
    ],
    ['a wildcard', SPA, API, { SESSION_DOMAIN: 'example.com', SANCTUM_STATEFUL_DOMAINS: '*.example.com' }],
    ['a two-part suffix', 'https://example.co.uk', 'https://api.example.co.uk', { SESSION_DOMAIN: 'example.co.uk' }],
    ['a short domain of its own', 'https://app.bit.ly', 'https://api.bit.ly', { SESSION_DOMAIN: 'bit.ly' }],
    ["the API's own origin, unlisted", SPA, SPA, { SANCTUM_STATEFUL_DOMAINS: 'localhost' }],
  ])('with %s', async (_, origin, api, variables) => {
    const result = await diagnose(origin, api, variables)
    expect([result.code, result.ok, at('fault', result), at('warning', result)]).toEqual([0, true, [], []])
  })

  test('with a config and its database', async () => {
    const { run } = await configured("stateful: [(origin) => origin.endsWith(':4200')], routes: { login: true }")
    const { code, stdout } = await run('doctor --origin http://localhost:4200/dashboard --api http://localhost:3000')
    expect(code).toBe(0)
    expect(stdout).toContain('The schema is up to date.')
    expect(stdout).toContain('A SPA at http://localhost:4200 will be able to log in.')
  })
})

describe('a set-up mistake is a fault, with what to change', () => {
  const LOCAL = ['http://localhost:3000', 'http://localhost:8000']
  const shared = { SESSION_DOMAIN: '.example.com' }

  test.each([
    [
      'a missing port',
      ...LOCAL,
      { SANCTUM_STATEFUL_DOMAINS: 'localhost' },
      /localhost:3000, but stateful lists localhost\. Add "localhost:3000"/,
    ],
    [
      'another scheme in the entry',
      ...LOCAL,
      { SANCTUM_STATEFUL_DOMAINS: 'https://localhost:3000' },
      /Add "localhost:3000"/,
    ],
    [
      'no list in production',
      ...LOCAL,
      { SANCTUM_STATEFUL_DOMAINS: '', APP_ENV: 'production' },
      /Add "localhost:3000"/,
    ],
    [
      'an entry with a path',
      ...LOCAL,
      { SANCTUM_STATEFUL_DOMAINS: 'localhost/app' },
      /SANCTUM_STATEFUL_DOMAINS\) must be host/,
    ],
    [
      'localhost and 127.0.0.1',
      LOCAL[0],
      'http://127.0.0.1:8000',
      {},
      /withhold the cookie.*at http:\/\/localhost:8000/,
    ],
    ['unrelated sites', SPA, 'https://api.example.org', {}, /different sites.*withhold the cookie/],
    [
      'unrelated sites with SameSite=None',
      SPA,
      'https://api.example.org',
      { SESSION_SAME_SITE: 'none' },
      /None is no cure/,
    ],
    ['two sites under co.uk', 'https://one.co.uk', 'https://two.co.uk', {}, /different sites/],
    ['two sites of one hosting domain', 'https://one.vercel.app', 'https://two.vercel.app', {}, /different sites/],
    ['two sites under ltd.uk', 'https://one.ltd.uk', 'https://two.ltd.uk', {}, /different sites/],
    ['two shops of one host', 'https://one.myshopify.com', 'https://two.myshopify.com', {}, /different sites/],
    ['two addresses that end alike', 'http://10.0.0.1', 'http://10.1.0.1', {}, /different sites/],
    [
      'subdomains without a cookie domain',
      SPA,
      API,
      {},
      /cannot read the CSRF cookie.*SESSION_DOMAIN\) to example\.com/,
    ],
    [
      'a cookie domain that leaves out the SPA',
      SPA,
      API,
      { SESSION_DOMAIN: 'api.example.com' },
      /cannot read the CSRF cookie/,
    ],
    ['a cookie domain that leaves out the API', ...LOCAL, shared, /does not cover localhost.*Unset/],
    ['a cookie domain that only ends alike', SPA, API, { SESSION_DOMAIN: 'ample.com' }, /does not cover/],
    ['a public suffix as cookie domain', SPA, API, { SESSION_DOMAIN: '.com' }, /public suffix/],
    ['a cookie domain with a port', ...LOCAL, { SESSION_DOMAIN: 'localhost:3000' }, /SESSION_DOMAIN must be a domain/],
    ['a cookie domain with a semicolon', ...LOCAL, { SESSION_DOMAIN: 'localhost;' }, /SESSION_DOMAIN must be a domain/],
    ['Secure on plain HTTP', 'http://app.test:3000', 'http://app.test', { SESSION_SECURE_COOKIE: true }, /are Secure/],
    [
      'SameSite=None without Secure',
      ...LOCAL,
      { SESSION_SAME_SITE: 'none', SESSION_SECURE_COOKIE: false },
      /must be secure/,
    ],
    [
      "Laravel's SameSite=None, which does not bring Secure",
      SPA,
      SPA,
      { APP_KEY: '', SESSION_SAME_SITE: 'none' },
      /None but not Secure/,
    ],
    [
      "Laravel's Partitioned, which does not bring Secure",
      SPA,
      SPA,
      { APP_KEY: '', SESSION_PARTITIONED_COOKIE: true },
      /Partitioned but not Secure/,
    ],
    ['mixed content', SPA, 'http://api.example.com', shared, /mixed content/],
    ['two schemes', LOCAL[0], 'https://localhost:8000', {}, /HTTP and HTTPS are different sites/],
  ])('%s', async (_, origin, api, variables, said) => {
    const result = await diagnose(origin, api, variables)
    expect([result.code, result.ok]).toEqual([1, false])
    const [{ message, fix }] = at('fault', result)
    expect(`${message} ${fix}`).toMatch(said)
  })

  test('tables that were never made, of which doctor makes none', async () => {
    const { json, exec, rows } = createProject({ files: { 'sanctum.config.mjs': config() } })
    exec('create table other (id integer)')
    expect(at('fault', await json('doctor --origin http://localhost:3000'))).toMatchObject([
      { check: 'schema', fix: 'Run `npx sanctum migrate`.' },
      { check: 'users', message: expect.stringContaining('the table users does not exist') },
    ])
    expect(rows('select name from sqlite_master')).toEqual([{ name: 'other' }])
  })

  test('UUID users beside a column for integers', async () => {
    const { run, json, exec } = createProject({ files: { 'sanctum.config.mjs': config() } })
    // In this order, since migrate fits the column to a users table that it finds.
    await run('migrate')
    exec('create table users (id char(36) primary key)')
    const said = expect.objectContaining({
      message: expect.stringContaining('tokenable_id is integer, and cannot hold'),
    })
    expect(at('fault', await json(`doctor --origin http://localhost:3000 ${DATABASE}`))).toEqual([said])
    expect(at('warning', await json('doctor --origin http://localhost:3000'))).toContainEqual(said)
  })
})

describe('what doctor cannot settle, it says', () => {
  test('a client that may omit X-XSRF-TOKEN across origins', async () => {
    expect(at('note', await diagnose(SPA, API))).toMatchObject([
      { fix: expect.stringMatching(/withXSRFToken.*Angular/) },
    ])
    expect(at('note', await diagnose(SPA, SPA))).toEqual([])
  })

  test.each([
    ['http://localhost:3000', 'http://localhost', { SESSION_SECURE_COOKIE: true }, 'Safari'],
    [SPA, SPA, { SESSION_SECURE_COOKIE: false }, 'not Secure'],
    [SPA, SPA, { APP_KEY: '', DB_CONNECTION: 'mysql', DB_PORT: 1 }, 'The schema is unchecked'],
    [SPA, '', {}, "The API's address is unknown"],
    [SPA, SPA, { APP_KEY: '', SANCTUM_STATEFUL_DOMAINS: SPA }, 'but Laravel does not'],
  ])('%s with %s and %j', async (origin, api, variables, said) => {
    const result = await diagnose(origin, api, variables)
    expect([result.code, at('warning', result)]).toMatchObject([0, [{ message: expect.stringContaining(said) }]])
  })

  test('CORS and login that are left to the app, and a proxy that is not trusted', async () => {
    const { json } = await configured(`stateful: ['${SPA}'], cors: false, cookie: { domain: 'example.com' }`)
    const result = await json(`doctor --origin ${SPA} --api ${API}`)
    expect(at('warning', result).map(({ check }) => check)).toEqual(['cors', 'login'])
    expect(at('note', result)[0].message).toContain('trustProxy is 0')
  })

  test("our tables beside a Laravel app's, which has no need of them", async () => {
    const files = { '.env': 'APP_KEY=\nAPP_URL=http://localhost\nDB_DATABASE=app.sqlite' }
    const { json } = createProject({ laravel: 'sqlite', files })
    const result = await json('doctor --origin http://localhost:9 --stateful localhost:9 --dotenv .env')
    expect([result.ok, at('warning', result)]).toMatchObject([true, [{ check: 'schema' }]])
  })
})
