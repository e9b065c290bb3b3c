// The Jest set-up that `nest new` writes, with a test of a guarded route.
import { cpSync, readFileSync } from 'node:fs'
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

test("NestJS 11's Jest set-up runs with the manual's line", async ({ onTestFinished }) => {
  const config = JSON.parse(readFileSync('recipes/jest.json', 'utf8'))
  const project = projectFor(onTestFinished, 'nest11', { config })
  expect(await resultsOf(project)).toMatchObject({ numPassedTests: 2, success: true })
})
