// Token requests alone, and then while logins hash passwords on the server's one core.
import { casesMatching } from '../cases.mjs'
import { percent, table, whole } from '../report.mjs'
import { byTurns, medianOf } from '../rounds.mjs'
import { startAll } from '../stage.mjs'
import { logIn, USERS } from '../users.mjs'

const LOGINS_AT_ONCE = 4
let started = 0

async function measure(server, seconds) {
  const quiet = await server.load(seconds)
  let done = 0
  let isOver = false
  async function keepLoggingIn() {
    for (; !isOver; done++) await logIn(server.url, (started++ % USERS) + 1)
  }
  const clients = Array.from({ length: LOGINS_AT_ONCE }, keepLoggingIn)
  const loaded = server.load(seconds).then((run) => {
    isOver = true
    return { ...run, logins: done / run.seconds }
  })
  const [busy] = await Promise.all([loaded, ...clients])
  await server.ask('flush')
  return { ...busy, quietRate: quiet.rate, share: busy.rate / quiet.rate }
}

export async function logins({ only = '^postgres/token$', rounds = 2, seconds = 4, warm }) {
  const specs = casesMatching(only).filter(({ server }) => server === 'sanctum')
  const servers = await startAll(
    specs.map((spec) => ({ ...spec, options: { ...spec.options, routes: { login: true } } })),
    warm,
  )
  // The first login loads the password library.
  for (const { url } of servers) await logIn(url, 1)

  const rows = [...(await byTurns(servers, rounds, (server) => measure(server, seconds)))].map(([{ label }, runs]) => [
    label,
    whole(medianOf(runs, 'quietRate')),
    whole(medianOf(runs, 'rate')),
    percent(medianOf(runs, 'share')),
    medianOf(runs, 'p99').toFixed(1),
    medianOf(runs, 'logins').toFixed(1),
  ])
  return table(['Server', 'Requests/s alone', 'Requests/s with logins', 'Kept', 'p99 (ms)', 'Logins/s'], rows)
}
