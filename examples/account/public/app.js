// Decides which view shows, and logs in and out.
import { api, change, setShownUser } from './api.js'
import { clearDevices, loadDevices } from './devices.js'
import { $, attempt, explain, onSubmit, withProgress } from './page.js'
import './password.js'
import './taps.js'
import { clearTokens, loadAbilities, loadTokens } from './tokens.js'

/** Tells the other tabs of a login or a logout. */
const tabs = new BroadcastChannel('account')

function show(view) {
  for (const main of document.querySelectorAll('main')) main.hidden = main.id !== view
  $('who').hidden = view !== 'account'
  $('problem').textContent = ''
  for (const dialog of document.querySelectorAll('dialog')) dialog.close()
  const heading = $(view).querySelector('h1')
  document.title = `${heading.textContent} · Example Shop`
  heading.focus()
}

function forgetUser() {
  setShownUser(null)
  $('user-email').textContent = ''
  clearTokens()
  clearDevices()
  for (const dialog of document.querySelectorAll('dialog')) dialog.close()
}

function showLogin(notice = '') {
  forgetUser()
  show('login')
  $('login-notice').textContent = notice
  $('email').focus()
}

async function start() {
  try {
    const user = await api.user()
    if (!user) return showLogin()
    setShownUser(user)
    $('user-email').textContent = user.email
    await Promise.all([loadAbilities(), loadTokens(), loadDevices()])
    show('account')
  } catch (error) {
    if (error.status === 401) return
    $('offline-cause').textContent = explain(error)
    show('offline')
  }
}

onSubmit($('login-form'), async (fields) => {
  await api.login(Object.fromEntries(fields))
  tabs.postMessage('login')
  $('password').value = ''
  await start()
})

$('log-out').onclick = () =>
  attempt(async () => {
    await change(api.logout)
    tabs.postMessage('logout')
    $('login-form').reset()
    showLogin()
  })

$('retry').onclick = () => withProgress(start)

document.addEventListener('session-ended', () => {
  if ($('login').hidden) showLogin('Your session has ended. Log in again to continue.')
})

document.addEventListener('user-changed', async () => {
  forgetUser()
  await withProgress(start)
  $('problem').textContent = 'Someone else has logged in from another tab. This is their account.'
})

function refresh() {
  if (!$('account').hidden) attempt(() => Promise.all([loadTokens(), loadDevices()]))
}

// Coming back from a terminal, you see that the token was used.
window.addEventListener('focus', refresh)
tabs.onmessage = refresh

withProgress(start)
