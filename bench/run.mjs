import { existsSync, readFileSync, writeFileSync } from 'node:fs'
import { parseArgs } from 'node:util'
import { cases } from './cases.mjs'
import { chart } from './chart.mjs'
import { importTime, logins, profile, soak } from './checks.mjs'
import { compare } from './compare.mjs'
import { report } from './report.mjs'
import { stopAll } from './stage.mjs'

const USAGE = `npm run bench -- [options]

  --only REGEX  the cases whose names match
  --rounds N    default 5, or 15 with --import
  --seconds N   of each run: default 4, or 10 with --profile and --logins, or 300 with --soak
  --write       put a full comparison in docs/performance.md, and draw docs/benchmark.svg

In place of the comparison (the first three take postgres/token, or the cases of --only):
  --profile     write a .cpuprofile and list the functions with the most self time
  --soak        memory, latency and event-loop delay under a long load
  --logins      requests while logins hash passwords
  --import      cold import time beside Better Auth's

Cases: ${cases.map(({ name }) => name).join(' ')}`

const PAGE = new URL('../docs/performance.md', import.meta.url)
const BLOCK = /(?<=<!-- bench:start -->).*(?=<!-- bench:end -->)/s
const MODES = ['profile', 'soak', 'logins', 'import']

function readOptions() {
  const options = Object.fromEntries([
    ...['only', 'rounds', 'seconds'].map((name) => [name, { type: 'string' }]),
    ...[...MODES, 'write', 'help'].map((name) => [name, { type: 'boolean' }]),
  ])
  const { values } = parseArgs({ options })
  for (const name of ['rounds', 'seconds'].filter((name) => name in values)) {
    if (!/^[1-9]\d*$/.test(values[name])) throw new Error(`--${name} must be a whole number above 0.`)
    values[name] = Number(values[name])
  }
  const [mode, another] = MODES.filter((name) => values[name])
  if (another) throw new Error(`--${mode} and --${another} are separate runs.`)
  if (values.write && (mode || values.only)) throw new Error('--write takes a full comparison.')
  if (values.write && !(existsSync(PAGE) && BLOCK.test(readFileSync(PAGE, 'utf8')))) {
    throw new Error('--write needs <!-- bench:start --> and <!-- bench:end --> in docs/performance.md.')
  }
  const pattern = new RegExp(values.only ?? (mode ? '^postgres/token$' : ''))
  const oursAlone = mode === 'soak' || mode === 'logins'
  const chosen = cases.filter(({ name, server }) => pattern.test(name) && (!oursAlone || server === 'sanctum'))
  if (chosen.length === 0) throw new Error(`No case${oursAlone ? ' of ours' : ''} matches ${pattern}. See --help.`)
  return { ...values, mode, chosen }
}

async function main(options) {
  const { mode, chosen } = options
  if (options.help) return console.log(USAGE)
  if (mode === 'import') return console.log(importTime(options))
  if (mode) {
    const check = { profile, soak, logins }[mode]
    for (const spec of chosen) console.log(`\n${spec.name}\n\n${await check(spec, options)}`)
    return
  }
  const comparison = await compare(chosen, options)
  const markdown = report(comparison)
  console.log(`\n${markdown}`)
  if (!options.write) return
  const page = readFileSync(PAGE, 'utf8').replace(BLOCK, () => `\n${markdown}\n`)
  writeFileSync(PAGE, page)
  writeFileSync(new URL('benchmark.svg', PAGE), chart(comparison.results))
}

for (const signal of ['SIGINT', 'SIGTERM']) process.once(signal, () => stopAll().finally(() => process.exit(1)))
try {
  await main(readOptions())
} catch (error) {
  console.error(error.message)
  process.exitCode = 1
}
await stopAll()
// A failure can leave a pool open.
process.exit()
