import { beforeAll, describe, expect, onTestFinished, test } from 'vitest'
import { freePort, lacks } from '../support/programs.ts'
import { clientOf, useChromium } from './support/browser.ts'
import { JOURNEY, journey } from './support/journey.ts'
import { launch, run } from './support/processes.ts'
import { startApi } from './support/servers.ts'

const MODES = [
  { mode: 'cookie', via: 'session', host: '127.0.0.1', login: '/login' },
  // On another site than the API, where no cookie of ours can help.
  { mode: 'token', via: 'token', host: 'localhost', login: '/api/sanctum/token' },
]

describe.skipIf(lacks('chromium'))('nuxt-auth-sanctum in a built Nuxt app', () => {
  beforeAll(() => run('nuxt', 'node_modules/.bin/nuxt', ['build']))
  const open = useChromium()

  async function start({ mode, host, login }) {
    const port = await freePort()
    // The module sends credentials in token mode too, so its origin belongs in `stateful` and not in `tokenOrigins`.
    const api = await startApi({
      stateful: [`${host}:${port}`],
      routes: { mobileToken: { json: true, deviceName: 'nuxt' } },
    })
    const env = { HOST: '127.0.0.1', PORT: port }
    for (const [name, value] of Object.entries({ BASE_URL: api.origin(), MODE: mode, ENDPOINTS_LOGIN: login })) {
      env[`NUXT_SANCTUM_${name}`] = value
      env[`NUXT_PUBLIC_SANCTUM_${name}`] = value
    }
    onTestFinished(await launch('nuxt', 'nuxt/.output/server/index.mjs', { port, env }))
    return { api, page: await open(`http://${host}:${port}`) }
  }

  test.each(MODES)(`in $mode mode ${JOURNEY}`, async (setting) => {
    const { api, page } = await start(setting)
    const atEachStop = async (name) => expect(await page.textContent('h1')).toBe(`Hello, ${name ?? 'guest'}`)
    await journey(clientOf(page), api, { via: setting.via, atEachStop })
  })

  test.each(MODES)('in $mode mode renders the user on the server at each reload', async (setting) => {
    const { api, page } = await start(setting)
    async function atEachStop(name) {
      const html = await (await page.reload()).text()
      expect(html).toContain(`>Hello, ${name ?? 'guest'}</h1>`)
    }
    await journey(clientOf(page), api, { via: setting.via, atEachStop })
  })
})
