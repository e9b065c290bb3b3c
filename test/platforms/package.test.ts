import { readdirSync } from 'node:fs'
import { join } from 'node:path'
import { describe, expect, it } from 'vitest'
import { ROOT, RUNTIMES, run } from './support/processes.ts'
import { createProject, fromRoot, manifest, packed } from './support/projects.ts'

const entries = Object.keys(manifest.exports)
  .filter((path) => path !== './package.json')
  .map((path) => `sanctum-ts${path.slice(1)}`)

// Other suites install these. Every entry must load without them.
const ELSEWHERE = ['@modelcontextprotocol/server', 'better-sqlite3', 'next', '@sveltejs/kit', 'h3']
const peers = Object.keys(manifest.peerDependencies).filter((name) => !ELSEWHERE.includes(name))
const project = createProject(fromRoot(...peers))
const tool = (name) => join(ROOT, 'node_modules/.bin', name)

describe('the tarball', () => {
  it('satisfies publint', async () => {
    expect(await run([tool('publint'), '--strict', packed.tarball], project)).toContain('All good')
  })

  it('has types that resolve under every moduleResolution', async () => {
    const command = [tool('attw'), packed.tarball, '--no-definitely-typed']
    expect(await run(command, project)).toContain('No problems found')
  })

  it('carries the licence of each library that is compiled in', () => {
    expect(readdirSync(join(packed.unpacked, 'dist/licenses'))).toEqual([
      'cookie',
      'ipaddr.js',
      'tldts',
      'tldts-core',
      'valibot',
    ])
  })
})

describe('entries', () => {
  const FRAMEWORKS = {
    'sanctum-ts/hono': ['hono/route'],
    'sanctum-ts/nest': ['@nestjs/common', '@nestjs/core'],
  }

  it.each(entries)('%s loads no driver, no password library and no framework but its own', async (entry) => {
    const loaded = JSON.parse(await run([...RUNTIMES['Node 24'], 'imports.js', entry], project))
    expect(loaded).toEqual(FRAMEWORKS[entry] ?? [])
  })

  it.each([
    [`this Node, ${process.version}`, [process.execPath]],
    ['Node 22', RUNTIMES['Node 22']],
    ['Node 24', RUNTIMES['Node 24']],
  ])('give require() the very functions that import gives, on %s', async (_, node) => {
    const same = JSON.parse(await run([...node, 'requires.cjs', ...entries], project))
    expect(same).toEqual(Object.fromEntries(entries.map((entry) => [entry, true])))
  })
})
