import type { AuthFor, OwnerType, Sanctum, SanctumTypes } from '../../api.ts'
import type { Auth } from '../../http/auth.ts'
import { checkTokenCan } from '../../http/authenticate.ts'
import { type AuthOptions, requirementsOf } from '../../http/requirements.ts'
import { type Instance, instanceOf } from '../../instance.ts'
import { badOption, strict } from '../../values/option.ts'
import { refuseExtra } from '../arguments.ts'
import { sdkError } from './errors.ts'

/** What the MCP SDK keeps of a token. Tools get it as `authInfo`. */
export interface McpAuthInfo {
  /** The plain text of the token. */
  token: string
  /** The id of the token. */
  clientId: string
  /** Its abilities. `scopes.includes` answers as `tokenCan` does, so it knows of `*`. */
  scopes: string[]
  /** In seconds since 1970. The SDK needs one, so a token that never expires is given an hour from now. */
  expiresAt: number
  /** Holds the auth object. Read it with `authOf`. */
  extra: Record<string, unknown>
}

/** Give it to the SDK's `requireBearerAuth` as `verifier`. */
export interface McpVerifier<Auth> {
  /** The SDK calls it for each request. It throws the SDK's own errors, which become a 401 or a 403. */
  verifyAccessToken(token: string): Promise<McpAuthInfo>
  /** The auth object, from the `authInfo` that a tool is given. Throws if this verifier did not check the request. */
  authOf(authInfo: { extra?: Record<string, unknown> } | undefined): Auth
}

/** Whom the MCP server admits. */
export type McpOptions<Ability extends string, Type extends string> = Pick<
  AuthOptions<Ability, Type>,
  'owners' | 'abilities' | 'ability'
>

const NO_SDK =
  'sanctumMcp finds neither @modelcontextprotocol/server nor @modelcontextprotocol/sdk, so each refusal is a 500.'

const HOUR = 3_600_000

/** The SDK looks for each scope that it requires with `includes`. */
function scopesOf({ settings }: Instance, auth: Auth): string[] {
  const named = [...(auth.currentAccessToken()?.abilities ?? []), ...(settings.abilities ?? [])]
  return Object.defineProperty([...new Set(named)].filter(auth.tokenCan), 'includes', { value: auth.tokenCan })
}

/**
 * Lets a personal access token guard an MCP server, on version 1 or 2 of the official SDK.
 *
 * @example
 * const verifier = sanctumMcp(sanctum)
 * app.post('/mcp', requireBearerAuth({ verifier, requiredScopes: ['mcp'] }), handleMcp)
 */
export function sanctumMcp<T extends SanctumTypes, Type extends OwnerType<T> = T['userType']>(
  sanctum: Sanctum<T>,
  options: McpOptions<T['ability'], Type> = {},
  ...extra: never[]
): McpVerifier<AuthFor<T, Type>> {
  const instance = instanceOf(sanctum)
  const { owners, abilities, ability, ...others } = options
  refuseExtra('sanctumMcp', [others, ...extra])
  const requirements = requirementsOf(instance, options)
  const admitted = new WeakSet<object>()

  /** The SDK answers any other error with a 500 and logs nothing, so the app is told here. */
  const verify = (token: string): Promise<Auth | null> =>
    (sanctum as Sanctum<SanctumTypes>).verifyToken(token, { owners: requirements.owners }).catch((error) => {
      instance.runtime.report(error)
      throw error
    })

  async function refuse(code: Parameters<typeof sdkError>[0], message: string): Promise<never> {
    const error = await sdkError(code, message)
    if (!error) instance.runtime.reportOnce(NO_SDK)
    throw error ?? new Error(NO_SDK)
  }

  return strict<McpVerifier<AuthFor<T, Type>>>({
    async verifyAccessToken(token) {
      const auth = await verify(token)
      const accessToken = auth?.currentAccessToken()
      if (!auth || !accessToken) return refuse('invalid_token', 'Unauthenticated.')
      if (checkTokenCan(auth, requirements)) return refuse('insufficient_scope', 'Invalid ability provided.')
      admitted.add(auth)
      const expiresAt = Math.ceil((accessToken.expiresAt?.getTime() ?? Date.now() + HOUR) / 1000)
      return { token, clientId: accessToken.id, scopes: scopesOf(instance, auth), expiresAt, extra: { auth } }
    },
    authOf(authInfo) {
      const auth = Object(authInfo?.extra?.auth)
      if (!admitted.has(auth)) throw badOption('authOf', 'needs requireBearerAuth({ verifier }) before the MCP route')
      return auth
    },
  })
}
