import { readdirSync } from 'node:fs'
import { defineConfig } from 'vitest/config'
import { parseCLI } from 'vitest/node'
import { reaches } from './test/support/tier.ts'
import { alias, replacesModules, shared } from './test/support/vitest.mjs'

const SUITES_OF_THEIR_OWN = ['interop', 'platforms', 'databases', 'frameworks', 'fullstack', 'lowest']

// The files that each tier adds to the one before it. All others are in `quick`. Within a file, `lacks` and `below`
// leave out the tests of a higher tier.
const ADDED = {
  test: [
    'test/{compatibility,contract}/**',
    'test/docs/{audit,docs}.test.ts',
    'test/stores/sql/{postgres,sqlite,tenants}.test.ts',
  ],
  ci: [
    'test/{cli,example,faults,project,types}/**',
    'test/docs/!(audit|docs|requests).test.ts',
    'test/client/{browser,size,tokens}.test.ts',
    'test/adapters/{copies,mcp}.test.ts',
    'test/laravel/{browser,live}.test.ts',
    'test/stores/redis.test.ts',
    'test/stores/mongodb/mongodb.test.ts',
  ],
  all: [
    'test/cli/{doctor-tables,install,schema,scope,servers,sources,token}.test.ts',
    'test/client/lost-answers.test.ts',
    'test/example/{account,mishaps,upgrade}.test.ts',
    'test/docs/requests.test.ts',
    'test/faults/{outages,seeded,tiny-chunks}.test.ts',
    'test/laravel/{payloads,writer}.test.ts',
    'test/properties/**',
    'test/routes/openapi.test.ts',
    'test/runtime/write-behind.test.ts',
    'test/stores/mongodb/!(mongodb).test.ts',
    'test/stores/sql/{growth,mariadb,mysql}.test.ts',
  ],
}

const inTests = (path) => new URL(`test/${path}`, import.meta.url)
const filesIn = (folder) => readdirSync(inTests(folder), { recursive: true }).map((file) => `${folder}/${file}`)
const testFiles = readdirSync(inTests(''), { withFileTypes: true })
  .filter(({ name }) => !SUITES_OF_THEIR_OWN.includes(name))
  .flatMap((entry) => (entry.isDirectory() ? filesIn(entry.name) : entry.name))
  .filter((file) => file.endsWith('.test.ts'))

// Loading the source anew for each file would take as long as the tests. Only files that replace modules get that.
function project(name, isolate) {
  const include = testFiles.filter((file) => replacesModules(inTests(file)) === isolate).map((file) => `test/${file}`)
  return { extends: true, test: { name, isolate, include } }
}

const isByName = parseCLI(['vitest', ...process.argv.slice(2)], { allowUnknownOptions: true }).filter.length > 0
const tier = process.env.TEST_TIER || (isByName ? 'all' : 'test')

export default defineConfig({
  resolve: { alias },
  test: {
    ...shared,
    exclude: Object.entries(ADDED).flatMap(([name, files]) => (reaches(name, tier) ? [] : files)),
    env: { TEST_TIER: tier },
    projects: [project('shared', false), project('isolated', true)],
  },
})
