// Builds and runs the apps in apps/, and the requests that each of them must answer.
import { execFile, spawn } from 'node:child_process'
import { cpSync, rmSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { promisify } from 'node:util'
import { expect, onTestFinished } from 'vitest'
import { createBrowser, PASSWORD } from '../support/app.ts'
import { eventually, freePort } from '../support/programs.ts'

const local = (...path) => join(import.meta.dirname, ...path)

/** A copy of the app and of our build, below the folder whose framework it is to find. */
export function copyApp(name, below = '.') {
  const cwd = local(below, '.apps', name)
  rmSync(cwd, { recursive: true, force: true })
  const copy = (from, to) => cpSync(local(from), join(cwd, to), { recursive: true, dereference: true })
  copy(`apps/${name}`, '.')
  copy('apps/sanctum.js', 'sanctum.js')
  writeFileSync(join(cwd, 'package.json'), '{ "type": "module" }')
  for (const part of ['package.json', 'dist']) copy(`../../${part}`, `node_modules/sanctum-ts/${part}`)
  for (const each of ['@node-rs', 'bcryptjs']) copy(`../../node_modules/${each}`, `node_modules/${each}`)

  const PATH = [local(below, 'node_modules/.bin'), process.env.PATH].join(':')
  const env = { PATH, HOME: process.env.HOME, NEXT_TELEMETRY_DISABLED: '1', NEXT_IGNORE_INCORRECT_LOCKFILE: '1' }
  return {
    copy,
    run: (command) => promisify(execFile)('sh', ['-c', command], { cwd, env }),
    /** The command finds its port in $PORT. Gives the server's address. */
    async start(command) {
      const port = await freePort()
      const stdio = ['ignore', 'ignore', 'inherit']
      const options = { cwd, env: { ...env, PORT: String(port) }, stdio, detached: true }
      const { pid } = spawn('sh', ['-c', `exec ${command}`], options)
      onTestFinished(() => void process.kill(-pid, 'SIGKILL'))
      const base = `http://127.0.0.1:${port}`
      await eventually(() => fetch(`${base}/api/me`))
      return base
    },
  }
}

/** A token and a session against `/api/me`. Gives the browser that has logged in. */
export async function expectGuarded(base) {
  const phone = createBrowser(fetch, { base, origin: '' })
  const login = { email: 'alice@example.test', password: PASSWORD, device_name: 'phone' }
  const withToken = (token) => phone.get('/api/me', { authorization: `Bearer ${token}` })
  const token = (await phone.post('/api/sanctum/token', login)).text
  expect((await withToken(token)).json).toEqual({ id: 1, name: 'Alice', email: login.email })
  expect([(await withToken(`${token}x`)).status, (await phone.get('/api/me')).reason]).toEqual([401, 'no_credentials'])

  const spa = createBrowser(fetch, { base })
  expect((await spa.logIn()).status).toBe(204)
  const writes = [await spa.post('/api/me', {}), await spa.post('/api/me', {}, { 'x-xsrf-token': undefined })]
  expect(writes.map(({ status }) => status)).toEqual([200, 419])
  return spa
}
