// The installed Firefox, driven by https://w3c.github.io/webdriver-bidi/. Playwright sends commands that ESR lacks.
import { spawn } from 'node:child_process'
import { EventEmitter, once } from 'node:events'
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { createInterface } from 'node:readline'
import { onTestFinished } from 'vitest'
import WebSocket from 'ws'
import { eventually, findProgram } from '../support/programs.ts'

/** Gives the address at which it takes commands. */
async function launch() {
  const profile = mkdtempSync(join(tmpdir(), 'sanctum-firefox-'))
  // Without this, Firefox calls home at every start.
  writeFileSync(join(profile, 'user.js'), 'user_pref("network.dns.disabled", true);')
  const flags = ['--headless', '--no-remote', '--profile', profile, '--remote-debugging-port=0']
  const env = { PATH: process.env.PATH, HOME: profile }
  const child = spawn(findProgram('firefox-esr'), flags, { env, stdio: ['ignore', 'ignore', 'pipe'] })
  const closed = once(child, 'close')
  onTestFinished(async () => {
    child.kill()
    await closed
    rmSync(profile, { recursive: true, maxRetries: 5 })
  })
  return new Promise((resolve, reject) => {
    createInterface(child.stderr).on('line', (line) => line.includes('ws://') && resolve(/ws:\S+/.exec(line)[0]))
    closed.then(([code]) => reject(new Error(`Firefox ended with ${code}`)))
  })
}

/** One tab, headless and with an empty profile. It ends with the test. Guard that with `lacks('firefox-esr')`. */
export async function openFirefox() {
  const socket = new WebSocket(`${await launch()}/session`)
  await once(socket, 'open')
  const answers = new EventEmitter()
  socket.on('message', (text) => answers.emit(`${JSON.parse(text).id}`, JSON.parse(text)))
  let sent = 0
  async function send(method, params) {
    socket.send(JSON.stringify({ id: ++sent, method, params }))
    const [{ result, message }] = await once(answers, `${sent}`)
    if (!result || result.type === 'exception') throw new Error(message ?? result.exceptionDetails.text)
    return result
  }

  await send('session.new', { capabilities: {} })
  const { context } = await send('browsingContext.create', { type: 'tab' })
  const run = async (expression) =>
    (await send('script.evaluate', { expression, target: { context }, awaitPromise: true })).result
  const act = (type, actions) => send('input.performActions', { context, actions: [{ type, id: type, actions }] })

  /** Waits until the element shows. */
  const find = (selector) =>
    eventually(async () => {
      const found = await run(`[...document.querySelectorAll('${selector}')].find((each) => each.checkVisibility())`)
      if (!found.sharedId) throw new Error(`${selector} does not show`)
      return { sharedId: found.sharedId }
    }, 30)

  async function click(selector) {
    const origin = { type: 'element', element: await find(selector) }
    await run(`document.querySelector('${selector}').scrollIntoView()`)
    const press = ['pointerDown', 'pointerUp'].map((type) => ({ type, button: 0 }))
    await act('pointer', [{ type: 'pointerMove', x: 0, y: 0, origin }, ...press])
  }

  return {
    click,
    goto: (url) => send('browsingContext.navigate', { context, url, wait: 'complete' }),
    evaluate: async (expression) => (await run(expression)).value,
    textOf: (selector) =>
      find(selector).then(async () => (await run(`document.querySelector('${selector}').textContent`)).value),
    async type(selector, text) {
      await click(selector)
      await act(
        'key',
        [...text].flatMap((value) => ['keyDown', 'keyUp'].map((type) => ({ type, value }))),
      )
    },
  }
}
