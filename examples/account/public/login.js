// Logs in: the password, and then a code if the user has two-factor login.
import { announce, api } from './api.js'
import { $, onSubmit } from './page.js'
import { show } from './views.js'

/** Goes on from the server's answer to a login. */
export async function enter(answer) {
  if (answer?.two_factor) show('challenge')
  else await new Promise((done) => announce('logged-in', done))
}

onSubmit($('login-form'), async (fields) => enter(await api.login(Object.fromEntries(fields))))

async function sendCode(fields) {
  try {
    await enter(await api.twoFactorChallenge(Object.fromEntries(fields)))
  } catch (error) {
    if (error.status !== 401) throw error
    announce('login-needed', 'This login has expired. Enter your password again.')
  }
}

onSubmit($('challenge-form'), sendCode)
onSubmit($('recovery-form'), sendCode)
