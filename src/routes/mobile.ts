// No cookie lets anyone in on these routes, so there is nothing to forge and no CSRF check.

import { createChecked } from '../accounts/issue.ts'
import type { Instance } from '../http/instance.ts'
import { attemptWithInput, needsSecondFactor } from '../http/login/password.ts'
import { type Answer, content, json } from '../http/request.ts'
import type { Route } from '../http/router.ts'
import { hasCode } from '../passwords/second-factor.ts'
import type { NewAccessToken } from '../tokens/access-token.ts'
import { createToken } from '../tokens/issue.ts'
import { checkAbilities, checkName } from '../tokens/options.ts'
import { createTokenPair, refresh, type TokenPair } from '../tokens/refresh.ts'
import { badOption } from '../values/option.ts'
import { invalidField, Refusal } from '../values/refusal.ts'
import { trimmed } from './body.ts'
import type { On } from './options.ts'
import { laravelTime, withInput } from './route.ts'

const SEND_CODE = 'The password is right. Send it again with the field code or recovery_code.'

function pairAnswer({ plainTextToken, refreshToken, accessToken }: TokenPair): Answer {
  return json({ token: plainTextToken, refresh_token: refreshToken, expires_at: laravelTime(accessToken.expiresAt) })
}

export function mobileTokenRoute(instance: Instance, settings: On<'mobileToken'>, hasRefreshRoute: boolean): Route {
  const { tokens, passwords, secondFactor, runtime } = instance
  const { abilities: granted, expiresIn, refresh: givesPair = hasRefreshRoute } = settings
  const unusable = typeof granted !== 'function' && checkAbilities(granted, instance.settings)
  if (unusable) throw badOption('createSanctum option "routes.mobileToken.abilities"', `is refused. ${unusable.hint}`)
  if (givesPair && expiresIn) {
    throw badOption(
      'createSanctum option "routes.mobileToken.expiresIn"',
      'is not for token pairs. Use refresh.accessLifetime',
    )
  }

  function answerFor(created: NewAccessToken | TokenPair): Answer {
    if ('refreshToken' in created) return pairAnswer(created)
    return settings.json
      ? json({ token: created.plainTextToken })
      : content('text/plain; charset=utf-8', created.plainTextToken)
  }

  const handler = withInput(async (input, context) => {
    const name = (trimmed(input.device_name) ?? settings.deviceName) as string
    const proven = await attemptWithInput(instance, context, input, checkName(name, 'device_name'))
    if (proven instanceof Refusal) return proven

    const { proof, user, stored } = proven
    if (await secondFactor.isRequired(user, stored)) {
      const refusal = hasCode(input)
        ? await secondFactor.check(stored, input)
        : needsSecondFactor(instance, proven, SEND_CODE)
      if (refusal) return refusal
    }

    const abilities = typeof granted === 'function' ? await granted(user, name) : granted
    const draft = { name, abilities, extra: {}, expiresAt: expiresIn ? runtime.now() + expiresIn : null }
    const create = () =>
      givesPair ? createTokenPair(tokens, proof.owner, draft, proof.hash) : createToken(tokens, proof.owner, draft)
    // A password reset may have passed since the password was checked. It must leave nothing behind.
    const created = await createChecked(instance, create, () => passwords.recheck(proof))
    return created instanceof Refusal ? created : answerFor(created)
  })
  return { name: 'mobileToken', method: 'POST', path: settings.path, handler }
}

export function refreshRoute({ tokens }: Instance, { path }: On<'refresh'>): Route {
  const handler = withInput(async (input, context) => {
    const token = trimmed(input.refresh_token)
    if (typeof token !== 'string') return invalidField('refresh_token', 'The refresh token field is required.')
    const pair = await refresh(tokens, token, context)
    return pair instanceof Refusal ? pair : pairAnswer(pair)
  })
  return { name: 'refresh', method: 'POST', path, handler }
}
