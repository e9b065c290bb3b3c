// MySQL 5.7, which takes few of the options that later servers are started with.
import { execFileSync, spawn } from 'node:child_process'
import { once } from 'node:events'
import { mkdtempSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import mysql from 'mysql2/promise'
import { eventually, findProgram, freePort } from '../../support/programs.ts'

/** `TZ` is the zone of its system, which its connections start in. */
export async function startMySql5(TZ) {
  const [program, folder, port] = [findProgram('mysql5'), mkdtempSync(join(tmpdir(), 'sanctum-')), await freePort()]
  const shared = [
    ...['--no-defaults', ...(process.getuid?.() === 0 ? ['--user=root'] : [])],
    ...[`--datadir=${folder}/data`, `--tmpdir=${folder}`, '--innodb-log-file-size=4M'],
    ...['--innodb-flush-method=nosync', '--innodb-flush-log-at-trx-commit=2', '--sync-frm=off'],
    `--lc-messages-dir=${join(program, '../../share/mysql')}`,
  ]
  execFileSync(program, [...shared, '--initialize-insecure'], { stdio: 'pipe' })
  const network = ['--bind-address=127.0.0.1', `--port=${port}`, `--socket=${folder}/socket`]
  const child = spawn(program, [...shared, ...network], { stdio: 'ignore', env: { ...process.env, TZ } })
  const kill = () => child.kill('SIGKILL')
  process.on('exit', kill)
  const url = `mysql://root@127.0.0.1:${port}/mysql`
  await eventually(async () => (await mysql.createConnection(url)).end())
  return {
    url,
    async stop() {
      process.off('exit', kill)
      if (kill()) await once(child, 'exit')
      rmSync(folder, { recursive: true, force: true })
    },
  }
}
