import type { Auth } from '../http/auth.ts'
import { allFaults, type Input, trimmed } from '../http/body.ts'
import type { Core } from '../http/core.ts'
import type { RequestPipeline } from '../http/pipeline.ts'
import { json, noContent } from '../http/request.ts'
import { abilityFault, requirementsOf } from '../http/requirements.ts'
import type { TokenRecord } from '../stores/store.ts'
import { abilitiesFault, nameFault } from '../tokens/options.ts'
import { wholeSeconds } from '../values/duration.ts'
import { parseInstant } from '../values/instant.ts'
import { invalidField, Refusal } from '../values/refusal.ts'
import type { On } from './options.ts'
import { guarded, guardedInput, laravelTime, type Outcome, type Route } from './route.ts'

/** A number as Eloquent writes it, unless JavaScript clients would round it. */
const jsonId = (id: string): number | string => (/^[1-9]\d*$/.test(id) && Number.isSafeInteger(+id) ? +id : id)

function tokenJson(token: TokenRecord): object {
  return {
    id: jsonId(token.id),
    tokenable_type: token.ownerType,
    tokenable_id: jsonId(token.ownerId),
    name: token.name,
    abilities: token.abilities,
    last_used_at: laravelTime(token.lastUsedAt),
    expires_at: laravelTime(token.expiresAt),
    created_at: laravelTime(token.createdAt),
    updated_at: laravelTime(token.updatedAt),
  }
}

function expiresAtFault(time: number, now: number, latest: number | null): Refusal | undefined {
  if (Number.isNaN(time)) return invalidField('expires_at', 'The expiry must be a date such as 2037-01-01T00:00:00Z.')
  if (time <= now) return invalidField('expires_at', 'The expiry must be in the future.')
  if (latest === null || time <= latest) return undefined
  return invalidField('expires_at', `The expiry must not be after that of the token that asks, ${laravelTime(latest)}.`)
}

/** A token hands on its own abilities, expiry and extra columns, and can give no more than it has. */
async function create(core: Core, auth: Auth, input: Input, exchange: RequestPipeline): Promise<Outcome> {
  const maker = auth.currentAccessToken()
  const name = trimmed(input.token_name) as string
  const abilities = (trimmed(input.abilities) ?? maker?.abilities ?? ['*']) as string[]
  const latest = maker?.expiresAt?.getTime() ?? null
  const asked = trimmed(input.expires_at)
  const expiresAt =
    asked === undefined ? undefined : wholeSeconds(typeof asked === 'string' ? parseInstant(asked) : Number.NaN)

  const fault =
    allFaults(
      nameFault(name, 'token_name'),
      abilitiesFault(abilities, core.settings),
      expiresAt === undefined ? undefined : expiresAtFault(expiresAt, core.runtime.now(), latest),
    ) ?? abilityFault(auth, { abilities })
  const draft = { name, abilities, expiresAt: expiresAt ?? latest, extra: maker?.extra ?? {} }
  const created = fault ?? (await core.issuer.create(auth, draft))
  if (created instanceof Refusal) return created

  // A revocation of everything may have passed between the guard and the insert. It must leave nothing behind.
  const revoked = await exchange.recheck(auth)
  if (revoked) await core.tokens.revoke(auth, created.accessToken.id)
  return revoked ?? json({ token: created.plainTextToken })
}

export function tokenRoutes(core: Core, { path, owners, allowTokens }: On<'tokens'>): Route[] {
  const { tokens } = core
  const policy = { ...requirementsOf(core, { owners }), sessionOnly: !allowTokens }
  return [
    ['GET', path, guarded(policy, async (auth) => json((await tokens.list(auth)).map(tokenJson)))],
    ['POST', `${path}/create`, guardedInput(policy, (auth, input, exchange) => create(core, auth, input, exchange))],
    ['DELETE', path, guarded(policy, (auth) => tokens.revokeAll(auth).then(noContent))],
    ['DELETE', `${path}/current`, guarded(policy, (auth) => auth.logout().then(noContent))],
    ['DELETE', `${path}/:id`, guarded(policy, (auth, id) => tokens.revoke(auth, id).then(noContent))],
  ]
}
