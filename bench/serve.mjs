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

const commands = {
  /** Gives the seconds that it took. */
  async flush() {
    if (!flush) return 0
    const start = performance.now()
    await flush()
    return (performance.now() - start) / 1000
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
const server = createServer(listener).listen(0, '127.0.0.1', () => process.send({ result: server.address().port }))
