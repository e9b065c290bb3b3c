// The released packages, from the archives that scripts/pack-release.mjs made of their commits.
import { execFileSync } from 'node:child_process'
import { rmSync } from 'node:fs'
import { createRequire } from 'node:module'
import { join, resolve } from 'node:path'
import { afterAll } from 'vitest'
import { createLinkedProject } from '../support/project.ts'

export const RELEASES = ['0.1', '0.2']

/** Unpacks one for this test file. `project` has today's build as `sanctum-ts`, and `folder` is the release. */
export function unpackRelease(release) {
  const project = createLinkedProject()
  afterAll(() => rmSync(project, { recursive: true }))
  execFileSync('tar', ['-xzf', resolve(`test/fixtures/released/sanctum-ts-${release}.0.tgz`)], { cwd: project })
  const folder = join(project, 'package')
  // Node's own loader, so that the test runner's aliases cannot lead to today's source.
  const require = createRequire(join(folder, 'package.json'))
  const load = (...entries) => Object.assign({}, ...entries.map((entry) => require(`./dist/${entry}.js`)))
  return { project, folder, load }
}
