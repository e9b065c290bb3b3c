// Makes a fresh clone ready: setup.mjs [--build] [FOLDER...]
// Installs what is missing in the root and in each folder named. With --build, rebuilds dist/ when src/ is newer.
import { execSync } from 'node:child_process'
import { readdirSync, statSync } from 'node:fs'
import { join } from 'node:path'
import { fileURLToPath } from 'node:url'
import { parseArgs } from 'node:util'

const root = fileURLToPath(new URL('../', import.meta.url))
const { values, positionals } = parseArgs({ allowPositionals: true, options: { build: { type: 'boolean' } } })

const changedAt = (...path) => statSync(join(root, ...path), { throwIfNoEntry: false })?.mtimeMs ?? 0
// Output goes to stderr, so that the standard output of the script that follows stays its own.
const run = (command, folder = '.') => execSync(command, { cwd: join(root, folder), stdio: ['ignore', 2, 2] })

for (const folder of ['.', ...positionals]) {
  if (changedAt(folder, 'node_modules/.package-lock.json') < changedAt(folder, 'package-lock.json') - 2000) {
    run('npm ci --include=dev --no-audit --no-fund', folder)
  }
}

const built = changedAt('dist/index.js')
if (
  values.build &&
  readdirSync(join(root, 'src'), { recursive: true }).some((file) => changedAt('src', file) > built)
) {
  run('npm run -s prepare')
}
