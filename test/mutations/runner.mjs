// A Vitest that changes the source as Vite loads it, and never on disk.
import { createVitest } from 'vitest/node'
import { root, sourceOf, testFileOf } from './mutations.mjs'

const patternOf = ({ test: [, title] }) => title.replace(/[^\w ]/g, '\\$&')

export async function openRunner() {
  let active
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
  const vitest = await createVitest(
    'test',
    { root, watch: false, cache: false, pool: 'threads', maxWorkers: 1, reporters: [reporter] },
    { plugins: [plugin], logLevel: 'silent' },
  )
  await vitest.standalone()

  return {
    close: () => vitest.close(),

    /**
     * Runs the tests that these mutations name, with `applied` in the source if it is given. `crashes` holds whatever
     * went wrong that is no failed assertion.
     */
    async run(mutations, applied) {
      for (const changed of [active, applied]) if (changed) vitest.invalidateFile(sourceOf(changed))
      active = applied
      printed = []
      const specifications = [...new Set(mutations.map(testFileOf))].map((file) => {
        const patterns = mutations.filter((each) => testFileOf(each) === file).map(patternOf)
        return vitest.getRootProject().createSpecification(file, { testNamePattern: new RegExp(patterns.join('|')) })
      })
      const { unhandledErrors } = await vitest.runTestSpecifications(specifications)
      const modules = specifications.flatMap(({ testModule }) => testModule ?? [])
      const testsThat = (state) => modules.flatMap((module) => [...module.children.allTests(state)])
      const failed = testsThat('failed')
      const errors = [
        ...unhandledErrors,
        ...modules.flatMap((module) => [module, ...module.children.allSuites()]).flatMap((suite) => suite.errors()),
        ...failed.flatMap((test) => test.result().errors).filter(({ name }) => name !== 'AssertionError'),
      ]
      const crashes = [...errors.map(({ name, message }) => `${name}: ${message}`), ...printed]
      return { passed: testsThat('passed'), failed, crashes }
    },
  }
}
