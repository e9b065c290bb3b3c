// The results as Markdown.
import { execFileSync, spawnSync } from 'node:child_process'
import { existsSync, readFileSync } from 'node:fs'
import { cpus, totalmem } from 'node:os'
import { findProgram } from '../test/support/programs.ts'
import { targets } from './cases.mjs'

const DATABASES = { postgres: 'PostgreSQL', sqlite: 'SQLite' }
const PACKAGES = `hono @hono/node-server express fastify pg better-auth @better-auth/api-key @adonisjs/core
  @adonisjs/auth @adonisjs/lucid better-sqlite3 express-session connect-pg-simple passport`.split(/\s+/)

export const whole = (number) => Math.round(number).toLocaleString('en-US')
export const percent = (share, digits = 0) => `${(share * 100).toFixed(digits)}%`

export function median(numbers) {
  const sorted = numbers.toSorted((a, b) => a - b)
  return (sorted[(sorted.length - 1) >> 1] + sorted[sorted.length >> 1]) / 2
}

/** The first `textColumns` are aligned left, and the figures after them right. */
export function table(head, rows, textColumns = 1) {
  const rule = head.map((_, at) => (at < textColumns ? '---' : '---:'))
  return [head, rule, ...rows].map((cells) => `| ${cells.join(' | ')} |`).join('\n')
}

function versionIn(...folders) {
  const files = folders.map((folder) => new URL(`${folder}/package.json`, import.meta.url))
  return JSON.parse(readFileSync(files.find(existsSync), 'utf8')).version
}

function versions(usesPostgres) {
  const numberIn = (text) => /\d+(\.\d+)+/.exec(text)[0]
  return [
    `sanctum-ts ${versionIn('..')}`,
    `Node ${process.versions.node}`,
    ...(usesPostgres ? [`PostgreSQL ${numberIn(execFileSync(findProgram('postgres'), ['--version']))}`] : []),
    `SQLite ${process.versions.sqlite}`,
    `wrk ${numberIn(spawnSync('wrk', ['--version']).stdout)}`,
    ...PACKAGES.map((name) => `${name} ${versionIn(`node_modules/${name}`, `../node_modules/${name}`)}`),
  ].join(', ')
}

export function report({ results, rounds, seconds }) {
  const rateOf = (name) => results.find((result) => result.name === name)?.rate
  const figures = results.map(({ label, database, rate, rates, p99, flush, isVariant }) => [
    label,
    DATABASES[database] ?? '',
    whole(rate),
    `${whole(Math.min(...rates))}–${whole(Math.max(...rates))}`,
    p99.toFixed(1),
    rateOf('no-auth') && !isVariant ? percent(rate / rateOf('no-auth')) : '',
    flush ? whole(flush * 1000) : '',
  ])
  const ratios = targets.flatMap(([label, least, name, others]) => {
    const ratio = rateOf(name) / Math.max(...others.map(rateOf))
    // Rounded down, so that a miss never prints as its target.
    const shown = (Math.floor(ratio * 100) / 100).toFixed(2)
    return Number.isNaN(ratio) ? [] : [[label, least, shown, ratio >= least ? 'met' : 'missed']]
  })
  const hardware = `${cpus().length} cores of ${cpus()[0].model.trim()}, ${whole(totalmem() / 2 ** 30)} GiB`
  return [
    `\`npm run bench -- --rounds ${rounds} --seconds ${seconds}\` on ${hardware}. Figures are medians of the rounds.`,
    table(['Server', 'Database', 'Requests/s', 'Range', 'p99 (ms)', 'Of no authentication', 'Flush (ms)'], figures, 2),
    ...(ratios.length > 0 ? [table(['Ratio', 'Target', 'Measured', 'Result'], ratios)] : []),
    `Versions: ${versions(results.some(({ database }) => database === 'postgres'))}.`,
  ].join('\n\n')
}
