import { execFileSync } from 'node:child_process'
import { median, table } from '../report.mjs'
import { pinnedNode, production } from '../stage.mjs'

/** Each import is timed inside a new process. The first round only fills the file cache. */
export function importTime({ rounds = 9 }) {
  const subjects = [
    ['sanctum-ts', ['../../dist/index.js']],
    ['better-auth with its API-key plugin', ['better-auth', '@better-auth/api-key']],
  ]
  function time([, modules]) {
    const imports = `await Promise.all(${JSON.stringify(modules)}.map((name) => import(name)))`
    const code = `const start = performance.now(); ${imports}; process.stdout.write(String(performance.now() - start))`
    const options = { cwd: import.meta.dirname, env: production }
    return Number(execFileSync('taskset', [...pinnedNode, '--input-type=module', '-e', code], options))
  }
  const all = Array.from({ length: rounds + 1 }, () => subjects.map(time)).slice(1)
  const medians = subjects.map((_, at) => median(all.map((round) => round[at])))
  const rows = subjects.map(([name], at) => [name, medians[at].toFixed(1), (medians[at] / medians[1]).toFixed(3)])
  return table(['Import', `Median of ${rounds} (ms)`, 'Ratio'], rows)
}
