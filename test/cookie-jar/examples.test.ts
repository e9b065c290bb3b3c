import { readdirSync, readFileSync } from 'node:fs'
import { join } from 'node:path'
import { expect, test } from 'vitest'

const IS_MADE_BY_TOOLS = /^(\.|node_modules$|build$)/
const MENTIONS_US = /sanctum|\bguard\b|\bauth\b|\brefusal\b|_token/i

const sourcesIn = (folder) =>
  readdirSync(folder, { withFileTypes: true })
    .filter(({ name }) => !IS_MADE_BY_TOOLS.test(name))
    .flatMap((entry) => (entry.isDirectory() ? sourcesIn(join(folder, entry.name)) : join(folder, entry.name)))
    .filter((path) => /\.(tsx?|js|svelte|vue)$/.test(path))

// seed.js stands for the app's migrations, and is no part of the running app.
test.each([
  ['next', 'sanctum.config.ts'],
  ['sveltekit', 'src/lib/server/sanctum.ts'],
  ['nuxt', 'server/utils/sanctum.ts'],
])('the %s example mentions us in at most 15 lines outside %s', (name, config) => {
  const folder = join('examples', name)
  const lines = sourcesIn(folder)
    .filter((path) => ![config, 'seed.js'].some((file) => path === join(folder, file)))
    .flatMap((path) => readFileSync(path, 'utf8').split('\n'))
    .filter((line) => MENTIONS_US.test(line))
  expect(lines.length).toBeGreaterThan(0)
  expect(lines.length, lines.join('\n')).toBeLessThanOrEqual(15)
})

test('the root package installs no framework of these examples, so that `npm start` stays quick', () => {
  const { packages } = JSON.parse(readFileSync('package-lock.json', 'utf8'))
  expect(Object.keys(packages).filter((path) => /\/(next|nuxt|@sveltejs\/kit)$|^examples/.test(path))).toEqual([])
})
