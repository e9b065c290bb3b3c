// Jest with no config, and the set-up that `nest new` writes, with a test of a guarded route.
import { cpSync } from 'node:fs'
import { resolve } from 'node:path'
import { expect, test } from 'vitest'
import { createProject, nestTemplate, ON_NODE_24 } from './projects.ts'

const PACKAGES = ['common', 'core', 'platform-express', 'testing'].map((name) => `@nestjs/${name}`)

function projectFor(onTestFinished, folder, { programs = {}, config = {} }) {
  const project = createProject(onTestFinished, {
    from: [`test/frameworks/${folder}`, 'test/frameworks'],
    packages: [...PACKAGES, 'typescript', 'jest', 'supertest'],
    env: { NODE_PATH: resolve('node_modules') },
    programs,
    files: {
      'package.json': nestTemplate(folder, 'package.json'),
      'tsconfig.json': nestTemplate(folder, 'tsconfig.json'),
      'test/jest-e2e.json': JSON.stringify({ ...JSON.parse(nestTemplate(folder, 'test/jest-e2e.json')), ...config }),
    },
  })
  // Through a link, it would load this folder's TypeScript in place of the project's.
  cpSync('node_modules/ts-jest', project.path('node_modules/ts-jest'), { recursive: true })
  cpSync('recipes/sanctum.ts', project.path('test/sanctum.ts'))
  cpSync('recipes/nest.e2e-spec.ts', project.path('test/app.e2e-spec.ts'))
  return project
}

const resultsOf = async (project) => JSON.parse(await project.shell('npm run -s test:e2e -- --json'))

test("NestJS 12's Jest set-up runs as it is", async ({ onTestFinished }) => {
  const project = projectFor(onTestFinished, '.', { programs: ON_NODE_24 })
  expect(await resultsOf(project)).toMatchObject({ numPassedTests: 2, success: true })
})

test("NestJS 11's Jest set-up runs as it is", async ({ onTestFinished }) => {
  const project = projectFor(onTestFinished, 'nest11', {})
  expect(await resultsOf(project)).toMatchObject({ numPassedTests: 2, success: true })
})

test("NestJS 11's Jest set-up runs with the line that earlier releases needed", async ({ onTestFinished }) => {
  const config = { transformIgnorePatterns: ['node_modules/(?!.*sanctum-ts)'] }
  const project = projectFor(onTestFinished, 'nest11', { config })
  expect(await resultsOf(project)).toMatchObject({ numPassedTests: 2, success: true })
})

const PLAIN_TEST = `
const { exports: entries } = require('sanctum-ts/package.json')
const { createSanctum, memoryStore } = require('sanctum-ts')

// These two import their framework.
const paths = Object.keys(entries).filter((path) => !['./hono', './nest'].includes(path))
test.each(paths)('loads %s', (path) => expect(Object.keys(require('sanctum-ts' + path.slice(1)))).not.toEqual([]))

test.each(['bcrypt', 'argon2id'])('hashes with %s', async (algorithm) => {
  const passwords = { algorithm, cost: 4, argon2: { memory: 8, time: 1 } }
  const sanctum = createSanctum({ store: memoryStore(), users: { find() {} }, passwords })
  expect(await sanctum.verifyPassword('secret', await sanctum.hashPassword('secret'))).toBe(true)
})`

test('Jest with no config loads the package in a CommonJS project', async ({ onTestFinished }) => {
  const files = { 'app.test.js': PLAIN_TEST }
  const project = createProject(onTestFinished, { packages: ['jest'], type: 'commonjs', files })
  const results = JSON.parse(await project.shell('npx jest --json'))
  expect([results.success, results.numPassedTests > 12]).toEqual([true, true])
})
