// Plays the scenarios of test/fixtures/scenarios.json against a contract server.
import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { request } from 'node:http'
import { text } from 'node:stream/consumers'
import { fileURLToPath } from 'node:url'
import { fixtures } from '../support/fixtures.ts'
import { assertAnswer, assertFits } from './expectations.ts'

/** Runs `npm run contract:serve`'s program. `env` has ADAPTER, STORE and TZ. */
export async function startContractServer(env) {
  const child = spawn(process.execPath, ['--import', 'tsx', 'test/contract/serve.ts'], {
    cwd: fileURLToPath(new URL('../..', import.meta.url)),
    env: { ...process.env, ...env, PORT: '0', TSX_TSCONFIG_PATH: 'test/tsconfig.json' },
    stdio: ['ignore', 'pipe', 'inherit'],
  })
  const exited = once(child, 'exit')
  const [line] = await Promise.race([
    once(child.stdout, 'data'),
    exited.then(() => Promise.reject(new Error('it did not start'))),
  ])
  return { port: Number(/:(\d+)\s*$/.exec(line)[1]), stop: () => child.kill() && exited }
}

// Not fetch, which would add headers of its own and tidy up ours.
async function call(port, method, path, headers, body) {
  const outgoing = request({ host: '127.0.0.1', port, method, path, headers, agent: false })
  if (body !== undefined || !['GET', 'HEAD', 'OPTIONS'].includes(method)) {
    outgoing.setHeader('content-length', Buffer.byteLength(body ?? ''))
  }
  const [incoming] = await once(outgoing.end(body), 'response')
  return { status: incoming.statusCode, headers: incoming.headers, text: await text(incoming) }
}

async function control(port, path, input) {
  const answer = await call(port, 'POST', path, {}, JSON.stringify(input))
  if (answer.status !== 200) throw new Error(`${path}: ${answer.text}`)
  return JSON.parse(answer.text)
}

/**
 * Throws at the first step that goes otherwise than the scenario says. bcrypt would take most of the time, so the users'
 * passwords get the lowest cost, unless Laravel's own hashes are asked for or the scenario looks at a hash.
 */
export async function replay(port, scenario, { laravelsHashes = false } = {}) {
  const cheapHashes = !laravelsHashes && !JSON.stringify(scenario).includes('inspect_password')
  const jars = new Map()
  const variables = {}
  const jarNamed = (name) => (name ? (jars.get(name) ?? jars.set(name, new Map()).get(name)) : new Map())

  function expand(template, jar) {
    return template?.replace(/\{\{(\w+):?(\w*)\}\}/g, (_, kind, name) => {
      if (kind === 'var') return variables[name] ?? ''
      if (kind === 'base') return `http://127.0.0.1:${port}`
      if (kind === 'xsrf_raw') return jar.get('XSRF-TOKEN') ?? ''
      if (kind === 'xsrf') return decodeURIComponent(jar.get('XSRF-TOKEN') ?? '')
      const { plain, secret, sha256 } = fixtures.tokens[name]
      return { token: plain, secret, sha256, unprefixed: secret.slice(-48) }[kind]
    })
  }

  async function perform({ action, result }) {
    if (action.type === 'copy_jar') return jars.set(action.to, new Map(jarNamed(action.from)))
    if (action.type === 'drop_cookie') return jarNamed(action.jar).delete(action.name)
    if (action.type === 'save')
      return Object.assign(variables, { [action.name]: expand(action.value, jarNamed(action.jar)) })
    const row = await control(port, '/__action', action)
    if (result) assertFits({ ...row, abilities: JSON.parse(row.abilities ?? null) }, result, action.type)
  }

  async function exchange({ request: { method, path, headers, body }, jar: name, capture = {}, expect }) {
    const jar = jarNamed(name)
    const sent = Object.fromEntries(Object.entries(headers).map(([header, value]) => [header, expand(value, jar)]))
    const cookies = [sent.Cookie ?? [], [...jar].map((pair) => pair.join('='))].flat()
    if (cookies.length > 0) sent.Cookie = cookies.join('; ')

    const answer = await call(port, method, expand(path, jar), sent, expand(body ?? undefined, jar))
    for (const line of answer.headers['set-cookie'] ?? []) jar.set(...line.split(';')[0].split('='))
    assertAnswer(answer, expect, method)
    for (const [variable, field] of Object.entries(capture)) {
      variables[variable] = field === '$body' ? answer.text : JSON.parse(answer.text)[field]
    }
  }

  await control(port, '/__reset', { ...scenario.config, cheapHashes })
  for (const [index, step] of scenario.steps.entries()) {
    await (step.action ? perform(step) : exchange(step)).catch((cause) => {
      throw new Error(`${scenario.id}, step ${index}: ${cause.message}`, { cause })
    })
  }
}
