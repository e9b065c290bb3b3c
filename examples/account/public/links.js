// Sign-up and a forgotten password. Both ask for a link, and the link leads to the choice of a password.
import { api } from './api.js'
import { enter } from './login.js'
import { $, onSubmit, toast } from './page.js'
import { show } from './views.js'

function asksForLink(form, path, wordsFor) {
  onSubmit(form, async (fields) => {
    const email = fields.get('email')
    await api.post(path, { email })
    $('sent-text').textContent = `${wordsFor(email)} It works for 30 minutes.`
    show('sent')
  })
}

asksForLink($('sign-up-form'), '/register', (email) => `A link is on its way to ${email}.`)
asksForLink($('forgot-form'), '/forgot-password', (email) => `If ${email} has an account, a link is on its way.`)

const ticketInUrl = () => new URLSearchParams(location.hash.slice(1)).get('ticket')

export const hasLink = () => ticketInUrl() !== null

let ticket

/** Gives the answer, or nothing if the link is dead. */
async function postWithTicket(path, fields) {
  try {
    return await api.post(path, { ticket, ...fields })
  } catch (error) {
    if (error.status !== 410) throw error
    show('dead-link')
  }
}

export async function openLink() {
  ticket = ticketInUrl()
  const answer = await postWithTicket('/reset-password/check')
  // Not before the server has answered, or "Try again" would have no link to try.
  history.replaceState(null, '', location.pathname)
  if (!answer) return
  $('choose-email').value = answer.email
  show('choose')
}

onSubmit($('choose-form'), async (fields) => {
  const answer = await postWithTicket('/reset-password', Object.fromEntries(fields))
  if (!answer) return
  toast('Password saved.')
  await enter(answer)
})
