import { fork } from 'node:child_process'
import { once } from 'node:events'

/** Runs a TypeScript file of the tests as a process, and waits for its first message. */
export async function startChild(file: URL, env = {}, nodeFlags = []) {
  const child = fork(file, {
    execArgv: [...nodeFlags, '--import', 'tsx'],
    env: { ...process.env, ...env, TSX_TSCONFIG_PATH: 'test/tsconfig.json' },
  })
  const exited = once(child, 'exit')
  const next = async () => {
    const died = exited.then(([code]) => Promise.reject(new Error(`${file.pathname} ended with ${code}`)))
    return (await Promise.race([once(child, 'message'), died]))[0]
  }
  return {
    ready: await next(),
    /** Sends a message, and gives the answer. */
    ask: (message) => child.send(message) && next(),
    isAlive: () => child.exitCode === null && child.signalCode === null,
    kill: () => child.kill('SIGKILL') && exited,
  }
}
