// Runs the command in the test's own process, with the folder, variables and output of a process of its own.
import { runCommand } from '../../src/cli/program.ts'

async function capture(words, folder, variables) {
  const [cwd, env] = [process.cwd(), process.env]
  const output = { stdout: '', stderr: '' }
  const restore = Object.keys(output).map((name) => {
    const { write } = process[name]
    process[name].write = (text) => {
      output[name] += text
      return true
    }
    return () => Object.assign(process[name], { write })
  })
  process.chdir(folder)
  process.env = { PATH: env.PATH, ...variables }
  try {
    await runCommand(words)
    return { code: process.exitCode ?? 0, ...output }
  } finally {
    process.exitCode = undefined
    process.env = env
    process.chdir(cwd)
    for (const each of restore) each()
  }
}

let last = Promise.resolve()

/** One at a time, since a process has one folder. */
export function runInProcess(words, folder, variables) {
  const result = last.then(() => capture(words, folder, variables))
  last = result.catch(() => {})
  return result
}
