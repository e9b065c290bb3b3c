import { readFileSync, writeFileSync } from 'node:fs'
import { parseArgs } from 'node:util'
import { cases } from './cases.mjs'
import { hardware, versions } from './report.mjs'
import { growth } from './sections/growth.mjs'
import { importTime } from './sections/import-time.mjs'
import { compare, layers } from './sections/layers.mjs'
import { logins } from './sections/logins.mjs'
import { memory } from './sections/memory.mjs'
import { profile } from './sections/profile.mjs'
import { roundTrips } from './sections/round-trips.mjs'
import { scale } from './sections/scale.mjs'
import { throughput } from './sections/throughput.mjs'
import { watchers } from './sections/watchers.mjs'
import { stopAll, stopServers } from './stage.mjs'

const USAGE = `npm run bench -- [SECTION...] [options]

Sections that run when none is named:
  throughput   requests for each second of a server's CPU time, beside the limit and the peers
  layers       what each layer adds, in units of one request with no authentication
  round-trips  what authentication adds to a lone request when the database is 5 ms away
  logins       token requests while four clients log in without pause
  watchers     one round of 10,000 watchers on PostgreSQL, beside as many separate reads
  import       cold import time beside Better Auth's

Long sections:
  scale        a million users and sessions beside 100,000
  growth       creating, listing, revoking and pruning, when an owner has ten times the tokens
  memory       RSS and latency under a long load

For tuning, with 500 sessions in place of 10,000:
  compare      a short run of some cases, beside no authentication and the limit
  profile      writes a .cpuprofile, and lists the functions with the most self time

  --only REGEX  the cases whose names match, in place of the section's usual ones. Not for scale, watchers and import.
  --rounds N    how often each server is measured
  --seconds N   the length of each round
  --warm N      the most seconds for the warm-up, which ends for a server at 5,000 requests
  --heap MIB    the heap limit in the memory section: default 128
  --write       puts each section's table in docs/performance.md, and draws docs/benchmark.svg

Cases: ${cases.map(({ name }) => name).join(' ')}`

const USUAL = { throughput, layers, 'round-trips': roundTrips, logins, watchers, import: importTime }
const SECTIONS = { ...USUAL, scale, growth, memory, compare, profile }
const NUMBERS = ['rounds', 'seconds', 'warm', 'heap']
const PAGE = new URL('../docs/performance.md', import.meta.url)

const blockOf = (name) => new RegExp(`(?<=<!-- bench:${name} -->).*?(?=<!-- bench:end -->)`, 's')

function writeBlock(name, markdown) {
  const page = readFileSync(PAGE, 'utf8').replace(blockOf(name), () => `\n${markdown}\n`)
  writeFileSync(PAGE, page)
}

function readOptions() {
  const options = Object.fromEntries([
    ...['only', ...NUMBERS].map((name) => [name, { type: 'string' }]),
    ...['write', 'help'].map((name) => [name, { type: 'boolean' }]),
  ])
  const { values, positionals } = parseArgs({ options, allowPositionals: true })
  for (const name of NUMBERS.filter((name) => name in values)) {
    if (!/^[1-9]\d*$/.test(values[name])) throw new Error(`--${name} must be a whole number above 0.`)
    values[name] = Number(values[name])
  }
  const sections = positionals.length > 0 ? positionals : Object.keys(USUAL)
  if (values.only && sections.length > 1) throw new Error('--only needs one section, such as `throughput`.')
  for (const name of sections) {
    if (!Object.hasOwn(SECTIONS, name)) throw new Error(`There is no section ${name}. See --help.`)
    if (values.write && !blockOf(name).test(readFileSync(PAGE, 'utf8'))) {
      throw new Error(`docs/performance.md has no place for ${name}.`)
    }
  }
  return { ...values, sections }
}

function commandFor(section, options) {
  const numbers = NUMBERS.flatMap((name) => (options[name] ? `--${name} ${options[name]}` : []))
  return ['npm run bench --', section, ...(options.only ? [`--only '${options.only}'`] : []), ...numbers].join(' ')
}

async function main(options) {
  if (options.help) return console.log(USAGE)
  for (const name of options.sections) {
    const started = performance.now()
    const results = await SECTIONS[name](options)
    await stopServers()
    const seconds = Math.round((performance.now() - started) / 1000)
    const markdown = `${results}\n\nMeasured with \`${commandFor(name, options)}\` in ${seconds} s, on ${hardware()}.`
    console.log(`\n## ${name}\n\n${markdown}`)
    if (options.write) writeBlock(name, markdown)
  }
  if (options.write) writeBlock('versions', `${versions()}.`)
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
