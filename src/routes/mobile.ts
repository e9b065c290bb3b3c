// No cookie is involved in these routes, so there is nothing to forge and no CSRF check.

import { allFaults, trimmed } from '../http/body.ts'
import type { Core } from '../http/core.ts'
import { content, json } from '../http/request.ts'
import { passwordFault } from '../passwords/hashing.ts'
import { emailFault } from '../passwords/passwords.ts'
import type { NewAccessToken } from '../tokens/access-token.ts'
import { abilitiesFault, nameFault } from '../tokens/options.ts'
import type { TokenPair } from '../tokens/refresh.ts'
import { badOption } from '../values/option.ts'
import { invalidField, Refusal } from '../values/refusal.ts'
import type { On } from './options.ts'
import { type Handler, laravelTime, type Outcome, type Route, withInput } from './route.ts'

function pairAnswer(pair: TokenPair | Refusal): Outcome {
  if (pair instanceof Refusal) return pair
  const { plainTextToken, refreshToken, accessToken } = pair
  return json({ token: plainTextToken, refresh_token: refreshToken, expires_at: laravelTime(accessToken.expiresAt) })
}

export function mobileTokenRoute(core: Core, settings: On<'mobileToken'>, hasRefreshRoute: boolean): Route {
  const { abilities: granted, expiresIn, refresh = hasRefreshRoute } = settings
  const unusable = typeof granted !== 'function' && abilitiesFault(granted, core.settings)
  if (unusable) throw badOption('createSanctum option "routes.mobileToken.abilities"', `is refused. ${unusable.hint}`)
  if (refresh && expiresIn) {
    throw badOption(
      'createSanctum option "routes.mobileToken.expiresIn"',
      'is not for token pairs. Use refresh.accessLifetime',
    )
  }

  function tokenAnswer(created: NewAccessToken | Refusal): Outcome {
    if (created instanceof Refusal) return created
    return settings.json
      ? json({ token: created.plainTextToken })
      : content('text/plain; charset=utf-8', created.plainTextToken)
  }

  const handler: Handler = (exchange) =>
    withInput(exchange, async ({ email, password, device_name }) => {
      const name = (trimmed(device_name) ?? settings.deviceName) as string
      const fault = allFaults(emailFault(email), passwordFault(password), nameFault(name, 'device_name'))
      const user = fault ?? (await core.passwords.attempt(email, password, exchange.visit.address))
      if (user instanceof Refusal) return user

      const owner = core.owners.refOf(user)
      const draft = { name, abilities: typeof granted === 'function' ? await granted(user, name) : granted, extra: {} }
      if (refresh) return pairAnswer(await core.families.start(owner, draft))
      return tokenAnswer(
        await core.issuer.create(owner, { ...draft, expiresAt: expiresIn ? core.runtime.now() + expiresIn : null }),
      )
    })
  return ['POST', settings.path, handler]
}

export function refreshRoute(core: Core, { path }: On<'refresh'>): Route {
  const handler: Handler = (exchange) =>
    withInput(exchange, async (input) => {
      const token = trimmed(input.refresh_token)
      if (typeof token !== 'string') return invalidField('refresh_token', 'The refresh token field is required.')
      return pairAnswer(await core.families.refresh(token))
    })
  return ['POST', path, handler]
}
