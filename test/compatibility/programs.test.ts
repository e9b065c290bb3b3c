// The programs that were written against each release, unchanged, on today's build.
import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { cpSync, existsSync, mkdirSync, readdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs'
import { join, resolve } from 'node:path'
import { createInterface } from 'node:readline'
import { describe, expect, onTestFinished, test } from 'vitest'
import { samplesIn, saveSamples } from '../docs/pages.ts'
import { createBrowser } from '../support/app.ts'
import { compile } from '../support/compile.ts'
import { fixtures } from '../support/fixtures.ts'
import { reaches } from '../support/tier.ts'
import { RELEASES, unpackRelease } from './release.ts'

/** Gives the address that the program prints. */
async function start(project, file, env) {
  const child = spawn(process.execPath, ['--import', 'tsx', file], {
    cwd: project,
    env: { ...process.env, PORT: '0', ...env },
    stdio: ['ignore', 'pipe', 'inherit'],
  })
  const exited = once(child, 'exit')
  onTestFinished(async () => void (child.kill('SIGKILL') && (await exited)))
  const [line] = await Promise.race([once(createInterface(child.stdout), 'line'), exited])
  expect(String(line)).toContain('http://')
  return /http:\S+/.exec(line)[0].replace('localhost', '127.0.0.1')
}

async function expectLogins(base, origin, { email, password }) {
  const phone = createBrowser(fetch, { base, origin: '' })
  const token = (await phone.post('/api/sanctum/token', { email, password, device_name: 'phone' })).text
  expect((await phone.get('/api/user', { authorization: `Bearer ${token}` })).json).toMatchObject({ email })
  expect((await phone.post('/api/orders', {}, { authorization: `Bearer ${token}x` })).status).toBe(401)

  const spa = createBrowser(fetch, { base, origin })
  expect((await spa.logIn(email, { password })).status).toBe(204)
  expect((await spa.post('/api/orders')).status).toBeLessThan(300)
  expect((await spa.post('/api/orders', {}, { 'x-xsrf-token': undefined })).status).toBe(419)
  expect((await spa.post('/logout')).status).toBe(204)
  expect((await spa.get('/api/user')).status).toBe(401)
}

describe.each(RELEASES)('of release %s', (release) => {
  const { project, folder } = unpackRelease(release)
  const read = (...path) => readFileSync(join(folder, ...path), 'utf8')
  const save = (path, text) => writeFileSync(join(project, path), text)

  // Out of the released package, in which `sanctum-ts` would mean the release itself.
  for (const part of ['test', 'examples', 'scripts'].filter((each) => existsSync(join(folder, each)))) {
    cpSync(join(folder, part), join(project, part), { recursive: true })
  }
  symlinkSync(resolve('test/fixtures'), join(project, 'test/fixtures'))
  mkdirSync(join(project, 'examples/account/public'))
  save('package.json', '{ "type": "module" }')
  const { paths: _, ...compilerOptions } = JSON.parse(readFileSync('tsconfig.json', 'utf8')).compilerOptions
  save('tsconfig.json', JSON.stringify({ compilerOptions }))

  describe('the compiler accepts the released', { timeout: 300_000 }, () => {
    function complaintsAbout(...include) {
      save('check.json', JSON.stringify({ extends: './tsconfig.json', include }))
      return compile(join(project, 'check.json'))
    }

    test('consumers of each entry', () => {
      expect(complaintsAbout('test/platforms/consumers')).toBe('')
    })

    test('tests of inference', () => {
      // Two of its lines are about an internal type.
      save('test/types/inference.ts', read('test/types/inference.ts').replace(/^.*\bInstance\b.*\n/gm, ''))
      expect(complaintsAbout('test/types/inference.ts')).toBe('')
    })

    test('example, and the samples of the released manual', () => {
      const pages = ['README.md', ...readdirSync(join(folder, 'docs')).map((name) => `docs/${name}`)]
      const samplesOf = (page) => samplesIn(read(page), page)
      expect(saveSamples(join(project, 'samples'), pages, samplesOf)).toBeGreaterThan(25)
      expect(complaintsAbout('samples', 'examples')).toBe('')
    })
  })

  const others = reaches('all') ? ['express', 'fastify', 'nest', 'node', 'fetch'] : []
  test.each(['hono', ...others])('the released %s app runs', async (ADAPTER) => {
    const base = await start(project, 'test/contract/serve.ts', { ADAPTER, STORE: 'sqlite' })
    await expectLogins(base, 'http://localhost:3000', fixtures.users.dave)
  })

  test('the released example runs', async () => {
    const base = await start(project, 'examples/account/server.ts', { DB_DATABASE: ':memory:' })
    await expectLogins(base, base, { email: 'demo@example.com', password: 'password' })
  })
})
