// Decides whose account shows, if anyone's.
import { api, change, setShownUser } from './api.js'
import './change-password.js'
import { clearDevices, loadDevices } from './devices.js'
import { hasLink, openLink } from './links.js'
import './login.js'
import { $, attempt, explain, withProgress } from './page.js'
import './password.js'
import './taps.js'
import { clearTokens, loadAbilities, loadTokens } from './tokens.js'
import { clearTwoFactor, loadTwoFactor } from './two-factor.js'
import { show } from './views.js'

/** Tells the other tabs of a login or a logout. */
const tabs = new BroadcastChannel('account')

const loadAccount = () => Promise.all([loadTokens(), loadDevices(), loadTwoFactor()])

function forgetUser() {
  setShownUser(null)
  $('user-email').textContent = ''
  clearTokens()
  clearDevices()
  clearTwoFactor()
  for (const dialog of document.querySelectorAll('dialog')) dialog.close()
}

function showLogin(notice = '') {
  forgetUser()
  show('login')
  $('login-notice').textContent = notice
}

async function start() {
  try {
    if (hasLink()) {
      forgetUser()
      return await openLink()
    }
    const user = await api.user()
    if (!user) return showLogin()
    setShownUser(user)
    $('user-email').textContent = user.email
    await Promise.all([loadAbilities(), loadAccount()])
    show('account')
  } catch (error) {
    if (error.status === 401) return
    $('offline-cause').textContent = explain(error)
    show('offline')
  }
}

document.addEventListener('logged-in', ({ detail: done }) => {
  tabs.postMessage('login')
  done(start())
})

document.addEventListener('login-needed', ({ detail: notice }) => showLogin(notice))

$('log-out').onclick = () =>
  attempt(async () => {
    await change(api.logout)
    tabs.postMessage('logout')
    $('login-form').reset()
    showLogin()
  })

for (const button of document.querySelectorAll('#retry, [data-back]')) button.onclick = () => withProgress(start)

// A link that is pasted into this tab loads no new page.
window.addEventListener('hashchange', () => hasLink() && withProgress(start))

document.addEventListener('session-ended', () => {
  if ($('login').hidden) showLogin('Your session has ended. Log in again to continue.')
})

document.addEventListener('user-changed', async () => {
  forgetUser()
  await withProgress(start)
  $('problem').textContent = 'Someone else has logged in from another tab. This is their account.'
})

function refresh() {
  if (!$('account').hidden) attempt(loadAccount)
}

// Coming back from a terminal, you see that the token was used.
window.addEventListener('focus', refresh)
tabs.onmessage = refresh

withProgress(start)
