// Packs the package once for all test files, into a folder from which no node_modules of ours can be reached.
import { execFileSync } from 'node:child_process'
import { mkdtempSync, readdirSync, realpathSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { ROOT } from './processes.ts'

export default function pack({ provide }) {
  const folder = realpathSync(mkdtempSync(join(tmpdir(), 'sanctum-platforms-')))
  execFileSync('npm', ['pack', '--ignore-scripts', '--pack-destination', folder], { cwd: ROOT, stdio: 'pipe' })
  const tarball = join(folder, readdirSync(folder)[0])
  execFileSync('tar', ['-xzf', tarball], { cwd: folder })
  provide('packed', { folder, tarball, unpacked: join(folder, 'package') })
  return () => rmSync(folder, { recursive: true, force: true })
}
