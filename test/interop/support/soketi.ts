import { mkdtempSync, rmSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { freePort } from '../../support/programs.ts'
import { launch } from './processes.ts'

export async function startSoketi({ id, key, secret }) {
  const host = '127.0.0.1'
  const [port, metricsPort, discoveryPort] = await Promise.all([freePort(), freePort(), freePort()])
  const config = {
    host,
    port,
    'appManager.array.apps.0.id': id,
    'appManager.array.apps.0.key': key,
    'appManager.array.apps.0.secret': secret,
    // Soketi opens these two even when it has no use for them, and by default broadcasts to the whole network.
    'metrics.host': host,
    'metrics.port': metricsPort,
    'cluster.address': host,
    'cluster.unicast': host,
    'cluster.port': discoveryPort,
  }
  const folder = mkdtempSync(join(tmpdir(), 'sanctum-'))
  const file = join(folder, 'soketi.json')
  writeFileSync(file, JSON.stringify(config))
  try {
    const stop = await launch('.', 'node_modules/.bin/soketi', { node: 20, port, args: ['start', `--config=${file}`] })
    return { host, port, stop }
  } finally {
    rmSync(folder, { recursive: true })
  }
}
