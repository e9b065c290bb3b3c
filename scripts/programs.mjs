// Programs that some suites need and Debian lacks, from conda-forge: programs.mjs NAME...
// Each gets a folder of its own in .programs/. One that is there already is left as it is.
import { spawnSync } from 'node:child_process'
import { existsSync } from 'node:fs'
import { dirname } from 'node:path'
import { fileURLToPath } from 'node:url'

const PROGRAMS = {
  node20: { spec: 'nodejs=20', file: 'node' },
  node22: { spec: 'nodejs=22', file: 'node' },
  node24: { spec: 'nodejs=24', file: 'node' },
  mysql5: { spec: 'mysql=5.7', file: 'mysqld' },
  mysql8: { spec: 'mysql-server=8.4', file: 'mysqld' },
  mongodb: { spec: 'mongodb=8', file: 'mongod' },
}

/** Where the program is once it is installed. Undefined for a name that is not one of these. */
export const programPath = (name) =>
  PROGRAMS[name] && fileURLToPath(new URL(`../.programs/${name}/bin/${PROGRAMS[name].file}`, import.meta.url))

function install(name) {
  const path = programPath(name)
  if (!path) throw new Error(`Unknown program ${name}. The names are ${Object.keys(PROGRAMS).join(', ')}.`)
  if (existsSync(path)) return
  const from = ['--override-channels', '--channel', 'conda-forge', PROGRAMS[name].spec]
  const args = ['create', '--yes', '--quiet', '--prefix', dirname(dirname(path)), ...from]
  const { error, status } = spawnSync('micromamba', args, { stdio: ['ignore', 2, 2] })
  if (error) throw new Error(`${name} is missing. Install micromamba, or link your own copy as ${path}.`)
  if (status !== 0) throw new Error(`micromamba could not install ${PROGRAMS[name].spec}.`)
}

if (process.argv[1] === fileURLToPath(import.meta.url)) for (const name of process.argv.slice(2)) install(name)
