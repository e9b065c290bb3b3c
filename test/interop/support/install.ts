// Puts the packed package in node_modules, where a user's bundler finds it. It is no entry of package.json, because
// the lock file would then go stale with each build. Its dependencies resolve from the root's node_modules.
import { execFileSync } from 'node:child_process'
import { mkdirSync, readdirSync, rmSync } from 'node:fs'
import { join } from 'node:path'

export default function install() {
  const root = join(import.meta.dirname, '../../..')
  const cwd = join(import.meta.dirname, '../node_modules/sanctum-ts')
  rmSync(cwd, { recursive: true, force: true })
  mkdirSync(cwd)
  execFileSync('npm', ['pack', root, '--ignore-scripts', '--offline', '--loglevel=error'], { cwd })
  const [tarball] = readdirSync(cwd)
  execFileSync('tar', ['xzf', tarball, '--strip-components=1'], { cwd })
}
