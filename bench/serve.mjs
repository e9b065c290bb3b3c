// The process of one server. It says its port, and then answers the commands of stage.mjs.
import { createServer } from 'node:http'
import { Session } from 'node:inspector/promises'
import { monitorEventLoopDelay } from 'node:perf_hooks'
import { openDatabase } from './database.mjs'

const { location, ...spec } = JSON.parse(process.argv[2])
const { serve } = await import(`./servers/${spec.server}.mjs`)
const { listener, flush } = await serve(location && openDatabase(location), spec)

const inspector = new Session()
const delay = monitorEventLoopDelay({ resolution: 1 })

let requests = 0

/** Of all the process's threads, in user and kernel mode. */
function cpuSeconds() {
  const { user, system } = process.cpuUsage()
  return (user + system) / 1e6
}

const commands = {
  usage: () => ({ requests, cpu: cpuSeconds() }),
  /** Gives the seconds that it took, by the clock and of CPU time. */
  async flush() {
    if (!flush) return { seconds: 0, cpu: 0 }
    const [start, cpu] = [performance.now(), cpuSeconds()]
    await flush()
    return { seconds: (performance.now() - start) / 1000, cpu: cpuSeconds() - cpu }
  },
  async startProfile() {
    inspector.connect()
    await inspector.post('Profiler.enable')
    await inspector.post('Profiler.setSamplingInterval', { interval: 250 })
    await inspector.post('Profiler.start')
  },
  stopProfile: async () => (await inspector.post('Profiler.stop')).profile,
  /** The worst event-loop delay since the last call, and memory now. */
  sample() {
    const worstDelay = delay.max / 1e6
    delay.reset()
    delay.enable()
    return { worstDelay, ...process.memoryUsage() }
  },
  liveHeap() {
    globalThis.gc()
    return process.memoryUsage().heapUsed
  },
}

process.on('message', async (name) => process.send({ result: await commands[name]() }))
process.on('disconnect', () => process.exit())
const server = createServer((request, response) => {
  requests++
  listener(request, response)
})
// A client's connection may wait long for its turn on the shared core.
server.keepAliveTimeout = 60_000
server.listen(0, '127.0.0.1', () => process.send({ result: server.address().port }))
