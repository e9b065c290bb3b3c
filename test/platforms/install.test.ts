// What a new user does in an empty folder, with the real npm and the commands of the README.
import { existsSync, lstatSync, readdirSync, readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { pathToFileURL } from 'node:url'
import { describe, expect, it } from 'vitest'
import { eventually } from '../support/programs.ts'
import { below, reaches } from '../support/tier.ts'
import { ROOT, run, serve } from './support/processes.ts'
import { emptyFolder, manifest, packed } from './support/projects.ts'

const readme = readFileSync(join(packed.unpacked, 'README.md'), 'utf8')
const blocks = (language) =>
  [...readme.matchAll(/^```(\w+)\n(.*?)^```/gms)].flatMap(([, l, text]) => (l === language ? text : []))
const linesOf = (text) => text.split('\n').filter((line) => line.trim())
const shell = (line) => ['sh', '-c', line]

/** Runs an `npm install` line, with `source` in place of the published package. */
async function install(line, folder, source = packed.tarball) {
  const words = line.split(' ')
  expect(words.slice(0, 3)).toEqual(['npm', 'install', 'sanctum-ts'])
  await run(words.with(2, source), folder)
  // Without it, `npx sanctum` would turn to the registry, where that name is someone else's.
  expect(existsSync(join(folder, 'node_modules/.bin/sanctum'))).toBe(true)
}

describe("the README's first example", () => {
  // Git has only what is committed, and npm builds the package from that.
  const fromGit = async () => `git+${pathToFileURL(ROOT)}#${(await run(['git', 'rev-parse', 'HEAD'], ROOT)).trim()}`

  it.for([...(reaches('all') ? [['a git URL', fromGit]] : []), ['the tarball', () => packed.tarball]])(
    'runs when installed from %s',
    { timeout: 600_000 },
    async ([, source], { onTestFinished }) => {
      const folder = emptyFolder()
      const [installing, starting] = linesOf(blocks('sh')[0])
      await install(installing, folder, await source())
      writeFileSync(join(folder, starting.split(' ').at(-1)), blocks('ts')[0])
      const server = await serve(shell(starting), folder)
      onTestFinished(server.stop)

      const curl = await eventually(() => /^curl .*\n/m.exec(server.printed())[0])
      expect(JSON.parse(await run(shell(curl), folder))).toEqual({ id: 1, name: 'Demo' })
      expect((await fetch(`${server.base}/api/user`)).status).toBe(401)
    },
  )
})

describe.skipIf(below('all'))('`sanctum install` in an empty project', () => {
  const steps = linesOf(blocks('sh').find((block) => block.includes('sanctum install')))

  it.for([
    ['hono', steps[0]],
    ['express', steps[0].replace('hono @hono/node-server', 'express')],
  ])(
    'leads to a protected %s route in five commands and fifteen lines',
    { timeout: 300_000 },
    async ([framework, installing], { onTestFinished }) => {
      const folder = emptyFolder()
      await run(shell('npm init -y'), folder)
      await install(installing, folder)
      const advice = JSON.parse(await run(shell('npx sanctum install --json'), folder))
      expect(advice).toMatchObject({ framework, commands: steps.slice(2) })
      expect(steps).toHaveLength(5)
      expect(linesOf(advice.code).length).toBeLessThanOrEqual(15)

      // All as printed, but for the port.
      const [minting, starting, calling] = advice.commands
      const server = await serve((port) => {
        writeFileSync(join(folder, 'server.ts'), advice.code.replace('3000', port))
        return shell(starting.replace(/ &$/, ''))
      }, folder)
      onTestFinished(server.stop)
      const answer = await run(shell(`${minting} && ${calling.replace('3000', server.port)}`), folder)
      expect(JSON.parse(answer)).toEqual({ id: 1, name: 'you', email: 'you@example.test' })
      expect((await fetch(`http://localhost:${server.port}/api/user`)).status).toBe(401)
    },
  )
})

it('installs no more than the README says, and runs its command there', async () => {
  const claim = /(\d+) packages and (?:under |less than )?([\d.]+) MB/.exec(readme.replaceAll('\n', ' '))
  expect(claim, 'the README says "N packages and under N MB"').not.toBeNull()
  const [count, megabytes] = claim.slice(1).map(Number)
  expect(count).toBeLessThanOrEqual(10)
  expect(megabytes).toBeLessThanOrEqual(6)

  const folder = emptyFolder()
  await install('npm install sanctum-ts', folder)
  const modules = join(folder, 'node_modules')
  const packages = Object.keys(JSON.parse(readFileSync(join(modules, '.package-lock.json'), 'utf8')).packages)
  const files = readdirSync(modules, { recursive: true }).map((file) => lstatSync(join(modules, file)))
  const bytes = files.reduce((sum, { size }) => sum + size, 0)

  expect(packages).toContain('node_modules/sanctum-ts')
  expect(packages).toHaveLength(count)
  expect(bytes / 1e6).toBeLessThanOrEqual(megabytes)
  expect(await run(shell('npx sanctum --version'), folder)).toContain(manifest.version)
})
