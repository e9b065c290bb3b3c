// What the Vitest configs of all suites share. The mutation runner loads it in plain Node, so it imports no TypeScript.
import { readFileSync } from 'node:fs'
import { fileURLToPath } from 'node:url'
import { entries } from '../../scripts/entries.mjs'

/** Makes `sanctum-ts` mean the source. */
export const alias = entries.map(({ specifier, file }) => ({ find: new RegExp(`^${specifier}$`), replacement: file }))

export const TIMEOUTS = { testTimeout: 60_000, hookTimeout: 120_000 }

/** Such a test file cannot share its modules with another. */
export const replacesModules = (file) => /\bvi\.(mock|doMock|resetModules)\(/.test(readFileSync(file, 'utf8'))

/** Fails a run with no test in it. With CI=true, also one with a skipped test. */
const strict = {
  onTestRunEnd(modules) {
    const tests = modules.flatMap((module) => [...module.children.allTests()])
    const skipped = process.env.CI === 'true' ? tests.filter((test) => test.result().state === 'skipped') : []
    if (tests.length === 0) console.error('No test was found.')
    for (const { fullName } of skipped.slice(0, 20)) console.error(`Skipped, which CI=true forbids: ${fullName}`)
    if (tests.length === 0 || skipped.length > 0) process.exitCode = 1
  },
}

export const shared = {
  ...TIMEOUTS,
  setupFiles: ['leave-out.ts', 'end-contexts.ts'].map((file) => fileURLToPath(new URL(file, import.meta.url))),
  // A file may have only tests of a higher tier.
  passWithNoTests: true,
  reporters: ['default', strict],
  maxWorkers: 2,
}
