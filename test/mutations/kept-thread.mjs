// A Vitest pool of one thread that outlives a run. Starting Vitest and loading the packages take most of a short run.
import { ThreadsPoolWorker } from 'vitest/node'

const ANSWERS = { start: 'started', stop: 'stopped' }

class KeptThread extends ThreadsPoolWorker {
  isSetUp = false
  listeners = []
  ourFiles = () => []

  async start() {
    if (!this.isSetUp) await super.start()
  }

  on(event, callback) {
    this.listeners.push([event, callback])
    super.on(event, callback)
  }

  send(message) {
    const type = message.__vitest_worker_request__ && message.type
    if (type === 'run') return super.send({ ...message, context: { ...message.context, invalidates: this.ourFiles() } })
    if (!this.isSetUp || !ANSWERS[type]) {
      this.isSetUp = true
      return super.send(message)
    }
    queueMicrotask(() => this.thread.emit('message', { __vitest_worker_response__: true, type: ANSWERS[type] }))
  }

  async stop() {
    for (const [event, callback] of this.listeners.splice(0)) this.off(event, callback)
  }

  end = () => super.stop()
}

/** Each run loads the files of the source and of the tests anew. After `replace()`, the next run has a new thread. */
export function keptThread() {
  let thread
  return {
    name: 'kept-thread',
    createPoolWorker(options) {
      const { moduleGraph } = options.project.vite.environments.ssr
      const ourFiles = () => [...moduleGraph.fileToModulesMap.keys()].filter((file) => !file.includes('/node_modules/'))
      thread ??= Object.assign(new KeptThread(options), { ourFiles })
      return thread
    },
    async replace() {
      await thread?.end()
      thread = undefined
    },
  }
}
