// Fortify's pending login. This side checks the password, and Laravel's own challenge asks for the code.
import type { ForeignChallenge } from '../http/sessions/system.ts'
import { hasFortifySecondFactor } from '../passwords/second-factor-columns.ts'
import { withNewToken } from './browser.ts'
import { type Bridge, forgetCookie } from './logins.ts'

/** Fortify's test where it has no `confirm` option. */
export function hasSecret(user: object): boolean {
  const secret = Reflect.get(user, 'two_factor_secret') ?? Reflect.get(user, 'twoFactorSecret')
  return Boolean(secret) || hasFortifySecondFactor(user)
}

export function fortifyChallenge(bridge: Bridge): ForeignChallenge {
  const { reader, browsers } = bridge
  const { sessions, logins } = reader
  return {
    asksFor: (test) => test === undefined || test === hasSecret,
    async start(context, ownerId, remember) {
      const old = await browsers.sessionsOf(context)
      const inherited = browsers.inherit(old.at(-1)?.attributes, ownerId)
      const session = await browsers.store(context, logins.withPending(withNewToken(inherited), ownerId, remember))
      return {
        takeBack: () => sessions.delete(session.id),
        // Fortify shows its challenge to guests alone, so the browser keeps neither a login nor a remember cookie.
        async handOut() {
          for (const { id } of old) await sessions.delete(id)
          browsers.handOut(context, session)
          forgetCookie(bridge, context)
        },
      }
    },
  }
}
