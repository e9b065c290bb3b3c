// Shows that the tests can fail: takes out each security check in turn, and expects the named test to go red.
//   run.mjs [--list NAME]... [--file PATH]... [--deciding] [--jobs N] [--stale] [WORDS...]
// Words pick checks by a part of their name. --list takes those of checks/NAME.mjs, --file those whose source or test is
// at PATH or below it, and --deciding those in the files that CONTRIBUTING.md lists as deciding who gets in.
// --stale runs no test: it only looks for entries that no longer fit the code.
import { resolve } from 'node:path'
import { parseArgs } from 'node:util'
import { decidingPaths, mutations, root, sourceOf, staleness, testFileOf } from './mutations.mjs'

const { values: options, positionals: words } = parseArgs({
  allowPositionals: true,
  options: {
    list: { type: 'string', multiple: true },
    file: { type: 'string', multiple: true },
    deciding: { type: 'boolean' },
    jobs: { type: 'string', default: '1' },
    stale: { type: 'boolean' },
  },
})

let failures = 0
function fail({ list, check }, why) {
  console.error(`FAIL ${list}.mjs, ${check}: ${why}`)
  failures++
}

/** Gives the test that the mutation made fail as `red`, or else a `fault`. */
async function judge(runner, mutation) {
  const mutated = await runner.run(mutation, { isApplied: true })
  // This run comes second, so a failure that the thread's earlier runs caused would show here too.
  const { passed, failed, crashes } = await runner.run(mutation, { isApplied: false })
  if (failed.length > 0) return { fault: `with no mutation, "${failed[0].name}" fails: ${failed[0].message}` }
  if (crashes.length > 0) return { fault: `with no mutation: ${crashes[0]}` }
  if (passed === 0) return { fault: `no test passes as ${mutation.test.join(': ')}` }
  if (mutated.crashes.length > 0) return { fault: `an error, and no failed assertion. ${mutated.crashes[0]}` }
  const [red] = mutated.failed
  return red ? { red } : { fault: `"${mutation.test[1]}" passes without the check` }
}

async function workThrough(groups) {
  const runner = await (await import('./runner.mjs')).openRunner()
  try {
    while (groups.length > 0) {
      for (const mutation of groups.shift()) {
        const started = performance.now()
        const { red, fault } = await judge(runner, mutation)
        const seconds = ((performance.now() - started) / 1000).toFixed(1)
        if (red) console.log(`red without ${mutation.check} (${seconds} s)\n    ${red.name}: ${red.message}`)
        else {
          fail(mutation, fault)
          await runner.replaceThread()
        }
      }
    }
  } finally {
    await runner.close()
  }
}

const isAt = (paths) => (mutation) =>
  paths.some((path) => [sourceOf(mutation), testFileOf(mutation)].some((file) => file.startsWith(resolve(root, path))))

const chosen = mutations
  .filter(({ list }) => options.list?.includes(list) ?? true)
  .filter(isAt(options.file ?? ['.']))
  .filter(isAt(options.deciding ? decidingPaths() : ['.']))
  .filter(({ check }) => words.length === 0 || words.some((word) => check.includes(word)))
if (chosen.length === 0) throw new Error('No check has that name, or is in that list or file.')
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
