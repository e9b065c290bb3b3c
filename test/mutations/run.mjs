// Shows that the tests can fail: takes out each security check in turn, and expects the named test to go red.
//   run.mjs [--list NAME]... [--jobs N] [--stale] [WORDS...]
// --list takes only checks/NAME.mjs, and words pick checks by a part of their name. --stale runs no test: it only looks
// for entries that no longer fit the code.
import { parseArgs } from 'node:util'
import { mutations, staleness, testFileOf } from './mutations.mjs'

const { values: options, positionals: words } = parseArgs({
  allowPositionals: true,
  options: {
    list: { type: 'string', multiple: true },
    jobs: { type: 'string', default: '2' },
    stale: { type: 'boolean' },
  },
})

let failures = 0
function fail({ list, check }, why) {
  console.error(`FAIL ${list}.mjs, ${check}: ${why}`)
  failures++
}

/** Runs the tests on the unchanged source, and gives the mutations whose tests pass there. */
async function withPassingTests(runner, group) {
  const { passed, failed, crashes } = await runner.run(group)
  return group.filter((mutation) => {
    const isNamed = ({ fullName }) => fullName.includes(mutation.test[1])
    const [red] = failed.filter(isNamed)
    if (red) fail(mutation, `with no mutation, "${red.fullName}" fails`)
    else if (crashes.length > 0) fail(mutation, `with no mutation: ${crashes[0]}`)
    else if (!passed.some(isNamed)) fail(mutation, `no test passes as ${mutation.test.join(': ')}`)
    else return true
    return false
  })
}

async function expectRed(runner, mutation) {
  const started = performance.now()
  const { failed, crashes } = await runner.run([mutation], mutation)
  const [red] = failed
  if (crashes.length > 0) return fail(mutation, `an error, and no failed assertion. ${crashes[0]}`)
  if (!red) return fail(mutation, `"${mutation.test[1]}" passes without the check`)
  const seconds = ((performance.now() - started) / 1000).toFixed(1)
  const [message] = red.result().errors[0].message.split('\n')
  console.log(`red without ${mutation.check} (${seconds} s)\n    ${red.name}: ${message}`)
}

async function workThrough(groups) {
  const runner = await (await import('./runner.mjs')).openRunner()
  try {
    while (groups.length > 0) {
      for (const mutation of await withPassingTests(runner, groups.shift())) await expectRed(runner, mutation)
    }
  } finally {
    await runner.close()
  }
}

const chosen = mutations
  .filter(({ list }) => options.list?.includes(list) ?? true)
  .filter(({ check }) => words.length === 0 || words.some((word) => check.includes(word)))
if (chosen.length === 0) throw new Error('No check has that name, or is in that list.')
if (!(Number(options.jobs) >= 1)) throw new Error('--jobs must be at least 1.')

const fitting = chosen.filter((mutation) => !staleness(mutation))
for (const mutation of chosen) if (!fitting.includes(mutation)) fail(mutation, `stale. ${staleness(mutation)}`)

if (!options.stale) {
  // One group for each test file. The largest go first, so that the jobs end at about the same time.
  const groups = [...new Set(fitting.map(testFileOf))]
    .map((file) => fitting.filter((each) => testFileOf(each) === file))
    .sort((a, b) => b.length - a.length)
  await Promise.all(Array.from({ length: Math.min(options.jobs, groups.length) }, () => workThrough(groups)))
}

const success = options.stale ? 'fits the code' : 'has a test that fails without it'
console.log(
  failures ? `\n${failures} of ${chosen.length} checks failed.` : `\nEach of ${chosen.length} checks ${success}.`,
)
// Vitest has set a failing code, for the tests that were meant to fail.
process.exitCode = failures === 0 ? 0 : 1
