// Starts a server sample, and tells the parent process its port: serve.mjs FILE
// The sample may listen by itself, or export an `app` with a `fetch` method, or export only an instance as `sanctum`.
import { Server } from 'node:net'
import { pathToFileURL } from 'node:url'
import { serve } from '@hono/node-server'
import { sanctumFetch } from 'sanctum-ts/fetch'

// Whatever port the sample names, it gets a free one on the loopback interface.
let isListening = false
const { listen } = Server.prototype
Server.prototype.listen = function (...args) {
  isListening = true
  this.once('listening', () => process.send(this.address().port))
  return listen.call(this, 0, '127.0.0.1', ...args.filter((each) => typeof each === 'function'))
}
process.on('disconnect', () => process.exit())

const { app, sanctum } = await import(pathToFileURL(process.argv[2]))
// Some frameworks listen a moment after they were told to.
await new Promise(setImmediate)
if (!isListening) serve({ fetch: app?.fetch ?? sanctumFetch(sanctum).middleware() })
