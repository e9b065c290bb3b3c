// Packs a release for test/compatibility, which then needs no git history: pack-release.mjs COMMIT [VERSION]
// The archive has that commit's build, made with its own lock file, and the programs that were written against it.
// VERSION replaces the one in its package.json. Packing a commit again gives the same files.
import { execFileSync } from 'node:child_process'
import { copyFileSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { fileURLToPath } from 'node:url'

const PROGRAMS = [
  'docs/*.md',
  'examples/account/*.ts',
  'scripts/programs.mjs',
  'test/{contract,support,types,platforms/consumers}/**/*.ts',
]

const root = fileURLToPath(new URL('../', import.meta.url))
const [commit, version] = process.argv.slice(2)
if (!commit) throw new Error('Name the commit of the release.')

const folder = mkdtempSync(join(tmpdir(), 'sanctum-release-'))
const run = (program, args, cwd = folder) => execFileSync(program, args, { cwd, stdio: ['ignore', 'pipe', 2] })
try {
  run('git', ['archive', '--output', join(folder, 'source.tar'), commit], root)
  run('tar', ['-xf', 'source.tar'])
  run('npm', ['ci', '--include=dev', '--no-audit', '--no-fund'])

  const manifest = JSON.parse(readFileSync(join(folder, 'package.json'), 'utf8'))
  const gitHead = run('git', ['rev-parse', commit], root).toString().trim()
  const changed = {
    ...manifest,
    version: version ?? manifest.version,
    gitHead,
    files: ['dist', ...PROGRAMS],
    scripts: {},
  }
  writeFileSync(join(folder, 'package.json'), JSON.stringify(changed, null, 2))
  run('npm', ['pack', '--loglevel=error'])

  const name = `${manifest.name}-${changed.version}.tgz`
  copyFileSync(join(folder, name), join(root, 'test/fixtures/released', name))
  console.log(`test/fixtures/released/${name}`)
} finally {
  rmSync(folder, { recursive: true })
}
