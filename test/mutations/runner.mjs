// A Vitest that changes the source as Vite loads it, and never on disk.
import { createVitest } from 'vitest/node'
import { alias, replacesModules, TIMEOUTS } from '../support/vitest.mjs'
import { keptThread } from './kept-thread.mjs'
import { root, sourceOf, testFileOf } from './mutations.mjs'

const patternOf = ({ test: [, title] }) => new RegExp(title.replace(/[^\w ]/g, '\\$&'))

export async function openRunner() {
  let active
  let lastFile
  let printed = []

  const plugin = {
    name: 'mutation',
    enforce: 'pre',
    transform: (code, id) => (active && id === sourceOf(active) ? code.split(active.from).join(active.to) : undefined),
  }
  const reporter = {
    // A bug in a route is printed and answered with a 500, which would fail an assertion for the wrong reason.
    onUserConsoleLog: ({ content }) => /\b(Reference|Type|Syntax)Error\b/.test(content) && printed.push(content),
  }
  const pool = keptThread()
  // A mutation's test runs whichever tier it is in.
  const test = { ...TIMEOUTS, pool, isolate: false, maxWorkers: 1, env: { TEST_TIER: 'all' } }
  const vitest = await createVitest(
    'test',
    { root, config: false, watch: false, cache: false, reporters: [reporter] },
    { plugins: [plugin], resolve: { alias }, logLevel: 'silent', test },
  )
  await vitest.standalone()

  return {
    replaceThread: pool.replace,
    close: () => pool.replace().then(() => vitest.close()),

    /** Runs the tests that the mutation names. `crashes` holds whatever went wrong that is no failed assertion. */
    async run(mutation, { isApplied }) {
      const file = testFileOf(mutation)
      // A replaced module would stay so for the next file.
      if (lastFile && lastFile !== file && replacesModules(lastFile)) await pool.replace()
      lastFile = file
      for (const changed of [active, mutation]) if (changed) vitest.invalidateFile(sourceOf(changed))
      active = isApplied ? mutation : undefined
      printed = []
      const specification = vitest.getRootProject().createSpecification(file, { testNamePattern: patternOf(mutation) })
      const { unhandledErrors } = await vitest.runTestSpecifications([specification])
      const module = specification.testModule
      const failed = [...module.children.allTests('failed')]
      const errors = [
        ...unhandledErrors,
        ...[module, ...module.children.allSuites()].flatMap((suite) => suite.errors()),
        ...failed.flatMap((test) => test.result().errors).filter(({ name }) => name !== 'AssertionError'),
      ]
      return {
        passed: [...module.children.allTests('passed')].length,
        failed: failed.map((test) => ({ name: test.name, message: test.result().errors[0].message.split('\n')[0] })),
        crashes: [...errors.map(({ name, message }) => `${name}: ${message}`), ...printed],
      }
    },
  }
}
