// Decides which view shows, and logs in and out.
import { api } from './api.js'
import { clearDevices, loadDevices } from './devices.js'
import { $, attempt, explain, onSubmit } from './page.js'
import './password.js'
import { clearTokens, loadAbilities, loadTokens } from './tokens.js'

function show(view) {
  for (const main of document.querySelectorAll('main')) main.hidden = main.id !== view
  $('who').hidden = view !== 'account'
  $('problem').textContent = ''
  for (const dialog of document.querySelectorAll('dialog')) dialog.close()
  const heading = $(view).querySelector('h1')
  document.title = `${heading.textContent} · Example Shop`
  heading.focus()
}

function showLogin(notice = '') {
  clearTokens()
  clearDevices()
  show('login')
  $('login-notice').textContent = notice
  $('email').focus()
}

async function start() {
  try {
    const user = await api.user()
    if (!user) return showLogin()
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
  $('password').value = ''
  await start()
})

$('log-out').onclick = () =>
  attempt(async () => {
    await api.logout()
    $('login-form').reset()
    showLogin()
  })

$('retry').onclick = start

document.addEventListener('session-ended', () => {
  if ($('login').hidden) showLogin('Your session has ended. Log in again to continue.')
})

// Coming back from a terminal, you see that the token was used.
window.addEventListener('focus', () => {
  if (!$('account').hidden) attempt(() => Promise.all([loadTokens(), loadDevices()]))
})

start()
