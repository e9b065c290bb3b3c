// Every adapter in one process, which the test starts with a small heap. It answers a message with its memory use.
import { memoryStore } from 'sanctum-ts'
import { BUILDERS, listen } from '../adapters/apps.ts'
import { createPeople } from '../support/app.ts'

const options = { store: memoryStore(), users: createPeople().users, routes: { mobileToken: true, user: true } }
const ports = {}
for (const name in BUILDERS) ports[name] = (await listen(name, options, { prefix: '', parser: false })).port
process.send(ports)
process.on('message', () => process.send(process.memoryUsage.rss()))
process.on('disconnect', () => process.exit())
