import { spawnSync } from 'node:child_process'
import { createRequire } from 'node:module'

const tsc = createRequire(import.meta.url).resolve('typescript/bin/tsc')

/** The compiler's complaints about a project, or nothing. */
export function compile(project: string) {
  const { status, stdout, stderr } = spawnSync(process.execPath, [tsc, '-p', project, '--pretty', 'false'], {
    encoding: 'utf8',
  })
  return status === 0 ? '' : stdout + stderr || `tsc ended with ${status}`
}
