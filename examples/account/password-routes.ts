// The three ways to a new password: sign-up, a reset and a change. Sign-up is a reset for a user who has none yet, so
// only someone who reads the address's mail ever chooses one.
import { type Context, Hono } from 'hono'
import { addUser, findUser } from './database.ts'
import { address, fieldsOf, newPassword, smallBody, text } from './input.ts'
import { mailLink } from './mail.ts'
import { guard, sanctum } from './sanctum.ts'

const tickets = sanctum.tickets('password')
const DEAD_LINK = { message: 'This link has expired, or was used already.' }

async function sendLink(email: string): Promise<void> {
  const user = findUser(email)
  if (!user) return
  const words = user.password ? 'You have an account. To reset its password, open' : 'To finish signing up, open'
  mailLink(user, words, await tickets.issue(user, { expiresIn: '30m' }))
}

async function signUp(email: string): Promise<void> {
  addUser(email)
  await sendLink(email)
}

/** Answers first and works afterwards, so that neither the answer nor its time tells who has an account. */
const byMail = (work: (email: string) => Promise<void>) => async (c: Context) => {
  const { email } = await fieldsOf(c, { email: address })
  await guard.throttle(c, { name: 'mail', limit: 30, window: '1h' })
  await guard.throttle(c, { name: 'mail', limit: 3, window: '15m', key: email })
  setTimeout(() => work(email).catch(console.error))
  return c.body(null, 202)
}

export const passwordRoutes = new Hono()

passwordRoutes.post('/register', smallBody, byMail(signUp))
passwordRoutes.post('/forgot-password', smallBody, byMail(sendLink))

// Opening a link uses nothing up, since mail scanners open links too.
passwordRoutes.post('/reset-password/check', smallBody, async (c) => {
  const { ticket } = await fieldsOf(c, { ticket: text })
  const found = await tickets.peek(ticket)
  return found ? c.json({ email: found.user.email }) : c.json(DEAD_LINK, 410)
})

passwordRoutes.post('/reset-password', smallBody, async (c) => {
  const { ticket, new_password } = await fieldsOf(c, { ticket: text, new_password: newPassword })
  const found = await tickets.redeem(ticket)
  if (!found) return c.json(DEAD_LINK, 410)
  await sanctum.resetPassword(found.user, new_password)
  const { twoFactor } = await guard.login(c, found.user)
  return c.json({ two_factor: twoFactor })
})

passwordRoutes.put('/user/password', smallBody, guard.auth(), async (c) => {
  const { password, new_password } = await fieldsOf(c, { password: text, new_password: newPassword })
  await guard.confirmPassword(c, password)
  await guard.changePassword(c, new_password)
  return c.body(null, 204)
})
