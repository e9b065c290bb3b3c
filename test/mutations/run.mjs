// Shows that the tests can fail: takes out each security check in turn, and expects the named test to go red.
// Arguments pick checks by a part of their name.
import { readFileSync } from 'node:fs'
import { mutations } from './mutations.mjs'
import { openRunner, sourceOf, testFileOf } from './runner.mjs'

function patternFaults(mutation) {
  const count = readFileSync(sourceOf(mutation), 'utf8').split(mutation.from).length - 1
  return count === 1 ? [] : [`${mutation.check}: src/${mutation.file} has "${mutation.from}" ${count} times, not once`]
}

async function baselineFaults(runner, share) {
  const { passed, failed, crashes } = await runner.run(share)
  const hasPassed = (mutation) =>
    passed.some((test) => test.module.moduleId === testFileOf(mutation) && test.fullName.includes(mutation.test[1]))
  return [
    ...crashes.map((crash) => `with no mutation: ${crash}`),
    ...failed.map(({ fullName }) => `with no mutation, "${fullName}" fails`),
    ...share
      .filter((each) => !hasPassed(each))
      .map(({ check, test }) => `${check}: no test passes as ${test.join(': ')}`),
  ]
}

async function mutationFaults(runner, share) {
  const faults = []
  for (const mutation of share) {
    runner.mutate(mutation)
    const { failed, crashes } = await runner.run([mutation])
    const [red] = failed
    if (crashes.length > 0) faults.push(`${mutation.check}: an error, and no failed assertion. ${crashes[0]}`)
    else if (!red) faults.push(`${mutation.check}: "${mutation.test[1]}" passes without the check`)
    else console.log(`red without ${mutation.check}\n    ${red.name}: ${red.result().errors[0].message.split('\n')[0]}`)
  }
  return faults
}

async function faultsIn(share) {
  const runner = await openRunner()
  try {
    const faults = await baselineFaults(runner, share)
    return faults.length > 0 ? faults : await mutationFaults(runner, share)
  } finally {
    await runner.close()
  }
}

const words = process.argv.slice(2)
const chosen = mutations.filter(({ check }) => words.length === 0 || words.some((word) => check.includes(word)))
let faults = chosen.length > 0 ? chosen.flatMap(patternFaults) : [`no check is named ${words.join(' or ')}`]
if (faults.length === 0) {
  // One half for each of two cores.
  const middle = Math.ceil(chosen.length / 2)
  const halves = [chosen.slice(0, middle), chosen.slice(middle)].filter((half) => half.length > 0)
  faults = (await Promise.all(halves.map(faultsIn))).flat()
}

for (const fault of faults) console.error(`FAIL ${fault}`)
if (faults.length === 0) console.log(`\nEach of ${chosen.length} checks has a test that fails without it.`)
// Vitest has set a failing code, for the tests that were meant to fail.
process.exitCode = faults.length === 0 ? 0 : 1
