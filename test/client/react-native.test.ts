// React Native's URL class keeps a URL as text. It puts a slash after an absolute one, drops a path that the base ends
// with, and has getters that throw. The stand-in here does the same; the requests go over real HTTP.
import { createClient } from 'sanctum-ts/client'
import { expect, onTestFinished, test, vi } from 'vitest'
import { ALICE, startApi } from './api.ts'

const FullUrl = URL

class PartialUrl {
  constructor(url, base) {
    if (!base || /^(https?:)?\/\//.test(url)) this.href = url.replace(/\/?$/, '/')
    else {
      const [start, path] = [base.replace(/\/$/, ''), url.replace(/^\/?/, '/')]
      this.href = start.endsWith(path) ? start : start + path
    }
  }
}
for (const part of ['origin', 'host', 'hostname', 'pathname', 'protocol']) {
  Object.defineProperty(PartialUrl.prototype, part, { get: () => expect.fail(`URL.${part} is not implemented`) })
}

/** The server and Node's fetch share this process, and keep the full class. */
function givePartialUrlToClient() {
  const construct = (_, given) =>
    new (/src.client/.test(new Error().stack.split('\n')[2]) ? PartialUrl : FullUrl)(...given)
  vi.stubGlobal('URL', new Proxy(FullUrl, { construct }))
  onTestFinished(() => void vi.unstubAllGlobals())
}

test("logs in, refreshes and asks for the exact paths on React Native's URL", async () => {
  const server = await startApi({ routes: { prefix: '/v1', refresh: true } })
  givePartialUrlToClient()
  const api = createClient({ baseUrl: `${server.url}/v1`, tokens: true })
  await api.login({ ...ALICE, device_name: 'phone' })
  server.clock.advance('16m')
  expect(await api.user()).toMatchObject({ name: 'Alice' })
  for (const path of ['/v1', 'orders', `${server.url}/v1/whole`]) await api.fetch(path)
  expect(server.seen.map(({ path }) => path.slice('/v1'.length))).toEqual([
    ...['/api/sanctum/token', '/api/user', '/api/sanctum/refresh', '/api/user'],
    ...['/v1', '/orders', '/whole'],
  ])
  for (const url of ['//127.0.0.1:1/v1/a', `${server.url}/v1-beta`])
    await expect(api.get(url)).rejects.toThrow('outside')
})
