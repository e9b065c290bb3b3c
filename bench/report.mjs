// The results as Markdown.
import { execFileSync, spawnSync } from 'node:child_process'
import { existsSync, readFileSync } from 'node:fs'
import { cpus, totalmem } from 'node:os'
import { findProgram } from '../test/support/programs.ts'

export const DATABASES = { postgres: 'PostgreSQL', sqlite: 'SQLite' }
const PACKAGES = `hono @hono/node-server express fastify pg better-auth @better-auth/api-key @adonisjs/core
  @adonisjs/auth @adonisjs/lucid better-sqlite3 express-session connect-pg-simple passport`.split(/\s+/)

export const whole = (number) => Math.round(number).toLocaleString('en-US')
export const percent = (share, digits = 0) => `${(share * 100).toFixed(digits)}%`
export const twoPlaces = (number) => number.toFixed(2)
export const range = (numbers, show) => `${show(Math.min(...numbers))}–${show(Math.max(...numbers))}`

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

export function versions() {
  const numberIn = (text) => /\d+(\.\d+)+/.exec(text)[0]
  return [
    `Node ${process.versions.node}`,
    `PostgreSQL ${numberIn(execFileSync(findProgram('postgres'), ['--version']))}`,
    `SQLite ${process.versions.sqlite}`,
    `wrk ${numberIn(spawnSync('wrk', ['--version']).stdout)}`,
    ...PACKAGES.map((name) => `${name} ${versionIn(`node_modules/${name}`, `../node_modules/${name}`)}`),
  ].join(', ')
}

export const hardware = () =>
  `${cpus().length} cores of ${cpus()[0].model.trim()} with ${whole(totalmem() / 2 ** 30)} GiB`
