// A bad network between a pool and its database, on loopback.
import { once } from 'node:events'
import { connect, createServer } from 'node:net'

/** Statements that hold this word are the app's own, and pass unharmed. */
export const OWN = 'own_query'

export const FAULTS = [
  'reset before', // The connection breaks, and the statement never arrives.
  'reset after', // The server runs it, and the connection breaks in place of the answer.
  'silent before', // Nothing more passes, and no one is told.
  'silent after', // The server runs it, and then nothing more passes.
  'late', // It arrives at `deliver()`, even if its sender has hung up by then.
]

const isStatement = {
  postgres: (bytes) => 'PBQ'.includes(String.fromCharCode(bytes[0])),
  // The first packet of a query, a preparation or an execution.
  mysql: (bytes) => bytes[3] === 0 && [0x03, 0x16, 0x17].includes(bytes[4]),
}

export async function startProxy({ engine, server }) {
  const links = new Set()
  const held = []
  const met = []
  let plan

  function join(near) {
    const far = connect(server.port, '127.0.0.1').setNoDelay()
    const link = { near, far, fault: undefined }
    links.add(link)
    for (const socket of [near, far]) socket.on('error', () => {})
    near.on('close', () => link.fault === 'late' || far.destroy())
    far.on('close', () => {
      links.delete(link)
      if (!link.fault?.startsWith('silent')) near.destroy()
    })
    near.on('data', (bytes) => {
      if (link.fault) return
      if (plan && isStatement[engine](bytes) && !bytes.includes(OWN) && plan.skip-- === 0) {
        link.fault = plan.fault
        met.push(plan.fault)
        plan = undefined
      }
      if (link.fault === 'reset before') near.resetAndDestroy()
      else if (link.fault === 'late') held.push({ link, bytes })
      else if (link.fault !== 'silent before') far.write(bytes)
    })
    far.on('data', (bytes) => {
      if (link.fault === 'reset after') near.resetAndDestroy()
      else if (!link.fault) near.write(bytes)
    })
  }

  const listener = createServer({ noDelay: true }, join).listen(0, '127.0.0.1')
  await once(listener, 'listening')
  return {
    url: server.url.replace(`:${server.port}/`, `:${listener.address().port}/`),
    /** The faults that statements have met so far. */
    met,
    /** The statement that follows the next `skip` meets this fault. Without one, all pass. */
    plan(fault?, skip = 0) {
      plan = fault && { fault, skip }
    },
    /** As after a failover that sends no reset: the open connections go silent, and new ones work. */
    silence() {
      for (const link of links) link.fault = 'silent before'
    },
    /** Ends once the server has run the late statements. */
    async deliver() {
      for (const { link, bytes } of held.splice(0)) {
        if (link.far.destroyed) continue
        link.fault = undefined
        link.far.write(bytes)
        await new Promise((resolve) => link.far.once('data', resolve).once('close', resolve))
        if (link.near.destroyed) link.far.destroy()
      }
    },
    close() {
      for (const { near, far } of links) for (const socket of [near, far]) socket.destroy()
      listener.close()
    },
  }
}

/** A pool with nothing set but its size. */
export async function openPool(engine, url, size) {
  if (engine === 'mysql') return (await import('mysql2/promise')).createPool({ uri: url, connectionLimit: size })
  return new (await import('pg')).Pool({ connectionString: url, max: size }).on('error', () => {})
}
