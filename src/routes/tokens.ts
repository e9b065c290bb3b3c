import { createChecked } from '../accounts/issue.ts'
import { revokeMany } from '../accounts/revoke.ts'
import type { TokenRecord } from '../contracts/store.ts'
import type { Auth } from '../http/auth.ts'
import { checkTokenCan } from '../http/authenticate.ts'
import type { Instance } from '../http/instance.ts'
import { json, noContent } from '../http/request.ts'
import { requirementsOf } from '../http/requirements.ts'
import type { Outcome, Route, RouteRequest } from '../http/router.ts'
import { REVOKED } from '../owners/proofs.ts'
import { isDisabled } from '../tokens/format.ts'
import { createToken } from '../tokens/issue.ts'
import { listTokens } from '../tokens/list.ts'
import { checkAbilities, checkName } from '../tokens/options.ts'
import { revokeById } from '../tokens/revoke.ts'
import { type Changes, checkNotWidened, updateToken } from '../tokens/update.ts'
import { wholeSeconds } from '../values/duration.ts'
import { parseInstant } from '../values/instant.ts'
import { allInvalid, invalidField, Refusal } from '../values/refusal.ts'
import { type Input, trimmed } from './body.ts'
import type { On } from './options.ts'
import { guarded, guardedInput, laravelTime, listing, whoOf } from './route.ts'

/** What Laravel's `boolean` rule takes, and a form's text. */
const BOOLEANS = new Map<unknown, boolean>([
  [true, true],
  [1, true],
  ['1', true],
  ['true', true],
  [false, false],
  [0, false],
  ['0', false],
  ['false', false],
])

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
    ...(isDisabled(token.hash) && { disabled: true }),
  }
}

/** Undefined for a field that is blank, and NaN for one that is no date. */
function expiryIn(input: Input): number | undefined {
  const asked = trimmed(input.expires_at)
  return asked === undefined ? undefined : wholeSeconds(typeof asked === 'string' ? parseInstant(asked) : Number.NaN)
}

function checkExpiresAt(time: number | undefined, now: number, latest: number | null): Refusal | undefined {
  if (time === undefined) return undefined
  if (Number.isNaN(time)) return invalidField('expires_at', 'The expiry must be a date such as 2037-01-01T00:00:00Z.')
  if (time <= now) return invalidField('expires_at', 'The expiry must be in the future.')
  if (latest === null || time <= latest) return undefined
  return invalidField('expires_at', `The expiry must not be after that of the token that asks, ${laravelTime(latest)}.`)
}

/** A token hands on its own abilities, expiry and extra columns, and can give no more than it has. */
async function create(instance: Instance, auth: Auth, input: Input, request: RouteRequest): Promise<Outcome> {
  const { settings, runtime, tokens } = instance
  const maker = auth.currentAccessToken()
  const name = trimmed(input.token_name) as string
  const abilities = (trimmed(input.abilities) ?? maker?.abilities ?? ['*']) as string[]
  const latest = maker?.expiresAt?.getTime() ?? null
  const expiresAt = expiryIn(input)

  const refusal =
    allInvalid(
      checkName(name, 'token_name'),
      checkAbilities(abilities, settings),
      checkExpiresAt(expiresAt, runtime.now(), latest),
    ) ?? checkTokenCan(auth, { abilities })
  const draft = { name, abilities, expiresAt: expiresAt ?? latest, extra: maker?.extra ?? {} }
  // A revocation of everything may have passed between the check and the insert. It must leave nothing behind.
  const recheck = async (): Promise<Refusal | undefined> =>
    request.caller ? request.caller.verified.recheck() : REVOKED
  const created = refusal ?? (await createChecked(instance, () => createToken(tokens, auth, draft), recheck))
  return created instanceof Refusal ? created : json({ token: created.plainTextToken })
}

/** A field that is left out stays as it is. An `expires_at` that is null or blank takes the expiry away. */
async function update({ runtime, tokens }: Instance, auth: Auth, input: Input, id: string): Promise<Outcome> {
  const name = input.name ?? input.token_name
  const expiresAt = expiryIn(input)
  const changes = {
    name: name === undefined ? undefined : (trimmed(name) ?? ''),
    abilities: input.abilities,
    expiresAt: input.expires_at === undefined ? undefined : (expiresAt ?? null),
    disabled: BOOLEANS.get(input.disabled),
  } as Changes
  const isNoBoolean = input.disabled !== undefined && changes.disabled === undefined
  const invalid = allInvalid(
    checkExpiresAt(expiresAt, runtime.now(), null),
    isNoBoolean ? invalidField('disabled', 'The disabled field must be true or false.') : undefined,
  )
  const check =
    auth.credential.type === 'token' ? (old: TokenRecord) => checkNotWidened(tokens, old, changes) : undefined
  const updated = invalid ?? (await updateToken(tokens, whoOf(auth), id, changes, check))
  if (updated === null) return new Refusal('token_not_found', 'There is no such token.')
  return updated instanceof Refusal ? updated : json(tokenJson(updated))
}

export function tokenRoutes(instance: Instance, settings: On<'tokens'>): Route[] {
  const { tokens } = instance
  const { path, owners, allowTokens, confirmed } = settings
  const toRead = { ...requirementsOf(instance, { owners }), sessionOnly: !allowTokens, inPerson: true }
  const toChange = { ...toRead, confirmed }

  const list = guarded(toRead, async (auth, { context }) => {
    const found = await listing(
      context,
      (page) =>
        listTokens(
          tokens,
          auth,
          page && { limit: page.limit, after: page.after === undefined ? undefined : { id: page.after } },
        ),
      ({ id }) => id,
    )
    return found instanceof Refusal ? found : json(found.map(tokenJson))
  })
  const handlers = {
    create: guardedInput(toChange, (auth, input, request) => create(instance, auth, input, request)),
    update: guardedInput(toChange, (auth, input, _, id) => update(instance, auth, input, id)),
    revokeAll: guarded(toChange, (auth) => revokeMany(instance, whoOf(auth), { tokens: {} }).then(noContent)),
    revokeCurrent: guarded(toRead, (auth) => auth.logout().then(noContent)),
    revoke: guarded(toChange, (auth, _, id) => revokeById(tokens, whoOf(auth), id).then(noContent)),
  }
  const routes: Route[] = [
    { name: 'listTokens', method: 'GET', path, handler: list },
    { name: 'createToken', method: 'POST', path: `${path}/create`, handler: handlers.create },
    { name: 'revokeAllTokens', method: 'DELETE', path, handler: handlers.revokeAll },
    { name: 'revokeCurrentToken', method: 'DELETE', path: `${path}/current`, handler: handlers.revokeCurrent },
    { name: 'revokeToken', method: 'DELETE', path: `${path}/:id`, handler: handlers.revoke },
  ]
  if (settings.update)
    routes.push({ name: 'updateToken', method: 'PATCH', path: `${path}/:id`, handler: handlers.update })
  return routes
}
