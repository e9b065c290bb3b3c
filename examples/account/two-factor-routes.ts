// Turns two-factor login on and off. The challenge at login is a route of sanctum-ts.
import { Hono } from 'hono'
import { renderSVG } from 'uqr'
import { draftAuthenticator, hasAuthenticator, removeAuthenticator, turnOnAuthenticator } from './authenticators.ts'
import { fieldsOf, smallBody, text } from './input.ts'
import { guard, sanctum } from './sanctum.ts'

const confirmed = guard.auth({ confirmed: '10m' })

export const twoFactorRoutes = new Hono()

twoFactorRoutes.get('/api/two-factor', guard.auth(), (c) => c.json({ on: hasAuthenticator(c.var.auth.user) }))

twoFactorRoutes.post('/api/two-factor/setup', confirmed, (c) => {
  const totp = draftAuthenticator(c.var.auth.user)
  if (!totp) return c.json({ message: 'Two-factor login is on already.' }, 409)
  return c.json({ key: totp.secret.base32, qr: renderSVG(totp.toString(), { border: 4 }) })
})

// Only a right code turns it on, so that a bad scan locks no one out.
twoFactorRoutes.post('/api/two-factor', smallBody, confirmed, async (c) => {
  const { key, code } = await fieldsOf(c, { key: text, code: text })
  await sanctum.confirmSecondFactor(c.var.auth.user, { code })
  const codes = turnOnAuthenticator(c.var.auth.user, key)
  if (!codes) return c.json({ message: 'This QR code is out of date. Cancel, and set it up again.' }, 409)
  return c.json({ recovery_codes: codes })
})

twoFactorRoutes.delete('/api/two-factor', confirmed, (c) => {
  removeAuthenticator(c.var.auth.user)
  return c.body(null, 204)
})
