// The released builds that test/fixtures/released holds.
import { execFileSync } from 'node:child_process'
import { mkdirSync, readdirSync } from 'node:fs'
import { join } from 'node:path'

const PACKED = join(import.meta.dirname, '../test/fixtures/released')

export const releases = readdirSync(PACKED).flatMap((file) => /^sanctum-ts-(.+)\.tgz$/.exec(file)?.[1] ?? [])

/** Inside the project, so that a release finds the frameworks and its dependencies. */
export const folderOf = (release) => join(import.meta.dirname, '.released', release)

export function unpack(release) {
  const cwd = folderOf(release)
  mkdirSync(cwd, { recursive: true })
  execFileSync('tar', ['-xzf', join(PACKED, `sanctum-ts-${release}.tgz`), '--strip-components=1'], { cwd })
}
