import { api, change, load } from './api.js'
import { $, confirmThen, reload, toast } from './page.js'
import { fromNow, renderRows } from './rows.js'

// The first match wins: Edge says that it is Chrome, and Chrome that it is Safari.
const BROWSERS = { Edge: /Edg/, Opera: /OPR/, Firefox: /Firefox|FxiOS/, Chrome: /Chrome|CriOS/, Safari: /Safari/ }
const SYSTEMS = { iOS: /iPhone|iPad/, Android: /Android/, Windows: /Windows/, macOS: /Mac OS/, Linux: /Linux/ }

function deviceName(userAgent) {
  const [browser, system] = [BROWSERS, SYSTEMS].map((all) => Object.keys(all).find((name) => all[name].test(userAgent)))
  return `${browser ?? 'Unknown browser'}${system ? ` on ${system}` : ''}`
}

function logOut(path, title) {
  const text = 'You stay logged in here, and your API tokens keep working.'
  confirmThen({ title, text, verb: 'Log out' }, async () => {
    await change(() => api.delete(path))
    reload(loadDevices)
    $('devices-title').focus()
    toast('Logged out elsewhere.')
  })
}

function deviceRow({ id, current, user_agent, ip_address, last_used_at, created_at }) {
  const name = deviceName(user_agent)
  return {
    id,
    name,
    badge: current ? 'This device' : '',
    details: [
      ip_address,
      current ? 'Active now' : `Last used ${fromNow(last_used_at)}`,
      `Logged in ${fromNow(created_at)}`,
    ],
    actions: current
      ? []
      : [{ label: 'Log out', isDangerous: true, run: () => logOut(`/api/sessions/${id}`, `Log out ${name}?`) }],
  }
}

let loads = 0

export async function loadDevices() {
  const turn = ++loads
  const sessions = await load('/api/sessions')
  if (turn !== loads) return
  renderRows($('devices'), sessions.sort((a, b) => b.current - a.current).map(deviceRow))
  $('log-out-others').hidden = sessions.length < 2
}

export function clearDevices() {
  $('devices').replaceChildren()
}

$('log-out-others').onclick = () => logOut('/api/sessions', 'Log out all other devices?')
