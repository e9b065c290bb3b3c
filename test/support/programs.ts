import { existsSync, readdirSync } from 'node:fs'
import { createServer } from 'node:net'
import { delimiter, join } from 'node:path'
import { programPath } from '../../scripts/programs.mjs'
import { HIGHER_TIER, reaches } from './tier.ts'

const POSTGRES = '/usr/lib/postgresql'

/** The path of an installed program, or undefined. Debian keeps servers off the PATH. */
export function findProgram(name: string) {
  const postgres = existsSync(POSTGRES) ? readdirSync(POSTGRES).map((version) => join(POSTGRES, version, 'bin')) : []
  const folders = [...(process.env.PATH ?? '').split(delimiter), '/usr/sbin', ...postgres.reverse()]
  // Chromium's headless build opens a page in less than half the time.
  const names = name === 'chromium' ? ['chromium-headless-shell', name] : [name]
  const paths = names.flatMap((each) => folders.map((folder) => join(folder, each)))
  return [programPath(name), ...paths].find((path) => path && existsSync(path))
}

/** The lowest tier that starts each program. For the others it is `ci`. */
const TIER_OF = { postgres: 'test', mysql8: 'all', 'firefox-esr': 'all' }

/**
 * For `describe.skipIf`. With CI=true nothing may be skipped, so a missing program is an error. Tests that need a
 * program of a higher tier are left out of the run.
 */
export function lacks(...names: string[]) {
  if (!names.every((name) => reaches(TIER_OF[name] ?? 'ci'))) return HIGHER_TIER
  const missing = names.filter((name) => !findProgram(name))
  if (missing.length === 0) return false
  if (process.env.CI === 'true') throw new Error(`Not installed: ${missing.join(', ')}`)
  console.warn(`Skipping the tests that need ${missing.join(', ')}`)
  return true
}

export function freePort() {
  return new Promise<number>((resolve) => {
    const server = createServer().listen(0, '127.0.0.1', () => {
      const { port } = server.address() as { port: number }
      server.close(() => resolve(port))
    })
  })
}

/** Calls `attempt` until it stops throwing. For waiting on another process. */
export async function eventually<T>(attempt: () => T | Promise<T>, seconds = 60) {
  for (const deadline = Date.now() + seconds * 1000; ; ) {
    try {
      return await attempt()
    } catch (error) {
      if (Date.now() > deadline) throw error
      await new Promise((resolve) => setTimeout(resolve, 50))
    }
  }
}
