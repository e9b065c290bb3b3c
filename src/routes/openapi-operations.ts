// What each built-in route takes and answers.
import { flag, listOf, named, object, type Schema, text } from './openapi-schemas.ts'
import type { RouteSettings } from './options.ts'

export interface Operation {
  summary: string
  /** Which credentials it takes. Default: none. */
  takes?: ('session' | 'token')[]
  input?: Schema
  query?: Record<string, Schema>
  status: number
  /** Whether it answers 200 `{"two_factor":true}` where it has started a challenge. */
  mayChallenge?: boolean
  /** Text is sent as `text/plain`. Default: no body. */
  output?: Schema
  /** Beyond those that follow from `takes` and `input`. */
  refusals?: number[]
}

const PAGE = {
  limit: { type: 'integer', minimum: 1, maximum: 1000 },
  after: { ...text, description: 'From the Link header.' },
}
const EXPIRY = { type: ['string', 'null'], description: 'ISO 8601, and UTC unless it has an offset.' }
const ANY: Operation['takes'] = ['session', 'token']

/** By the name of the route. `login` is the field that holds a user's e-mail address or name. */
export function operationsFor(on: RouteSettings, login: string, hasSecondFactor: boolean): Record<string, Operation> {
  const credentials = { [login]: text, password: text }
  const { allowTokens, confirmed: tokensConfirmed } = on.tokens || {}
  const forTokens = { takes: allowTokens ? ANY : ['session'], refusals: [403] } satisfies Partial<Operation>
  const changingTokens = { ...forTokens, refusals: tokensConfirmed ? [403, 423] : [403] }
  const forSessions = { takes: ['session'], refusals: [403] } satisfies Partial<Operation>
  const { confirmed: sessionsConfirmed } = on.sessions || {}
  const { fortify } = on.login || {}
  const changingSessions = { ...forSessions, refusals: sessionsConfirmed ? [403, 423] : [403] }
  const { json, deviceName, refresh: givesPair = on.refresh !== false } = on.mobileToken || {}
  const device = { device_name: text }
  const codes = { code: text, recovery_code: text }
  const mayHaveCode = hasSecondFactor ? codes : {}

  return {
    csrfCookie: { summary: 'Set the CSRF cookie', status: 204 },
    login: {
      summary: 'Log in, and set the session cookie',
      input: object(credentials, { remember: { type: ['boolean', 'null'] } }),
      ...(fortify
        ? { status: 200, output: object({ two_factor: hasSecondFactor ? flag : { const: false } }) }
        : { status: 204, mayChallenge: hasSecondFactor }),
      refusals: [419, 429],
    },
    twoFactorChallenge: {
      summary: 'Finish a login with a code or a recovery code',
      input: object({}, codes),
      status: 204,
      refusals: [401, 419, 429],
    },
    logout: { summary: 'End the session or the token that is used', takes: ANY, status: 204, refusals: [403] },
    user: { summary: 'Get the user, without hidden fields', takes: ANY, status: 200, output: { type: 'object' } },
    confirmPassword: {
      summary: 'Confirm the password',
      ...forSessions,
      input: object({ password: text }),
      status: 201,
      refusals: [403, 429],
    },
    confirmedPasswordStatus: {
      summary: 'Ask whether the password was confirmed recently',
      takes: ANY,
      query: { seconds: { type: 'integer', minimum: 0 } },
      status: 200,
      output: object({ confirmed: flag }),
    },
    listSessions: {
      summary: 'List sessions, newest first',
      ...forSessions,
      query: PAGE,
      status: 200,
      output: listOf(named('Session')),
    },
    revokeOtherSessions: { summary: 'End all other sessions', ...changingSessions, status: 204 },
    revokeSession: { summary: 'End one session', ...changingSessions, status: 204 },
    listTokens: {
      summary: 'List tokens, oldest first',
      ...forTokens,
      query: PAGE,
      status: 200,
      output: listOf(named('Token')),
    },
    createToken: {
      summary: 'Create a token',
      ...changingTokens,
      input: object({ token_name: text }, { abilities: listOf(text), expires_at: EXPIRY }),
      status: 200,
      output: object({ token: text }),
    },
    updateToken: {
      summary: 'Edit, disable or enable a token',
      ...changingTokens,
      input: object({}, { name: text, abilities: listOf(text), expires_at: EXPIRY, disabled: flag }),
      status: 200,
      output: named('Token'),
      refusals: [...changingTokens.refusals, 404],
    },
    revokeAllTokens: { summary: 'Revoke all tokens', ...changingTokens, status: 204 },
    revokeCurrentToken: { summary: 'End the credential that is used', ...forTokens, status: 204 },
    revokeToken: { summary: 'Revoke one token', ...changingTokens, status: 204 },
    mobileToken: {
      summary: 'Trade a password for a token',
      input: deviceName
        ? object(credentials, { ...device, ...mayHaveCode })
        : object({ ...credentials, ...device }, mayHaveCode),
      status: 200,
      output: givesPair ? named('TokenPair') : json ? object({ token: text }) : text,
      refusals: [429],
    },
    refresh: {
      summary: 'Trade a refresh token for the next pair',
      input: object({ refresh_token: text }),
      status: 200,
      output: named('TokenPair'),
      refusals: [401],
    },
    authorizeChannel: {
      summary: 'Sign a subscription to a channel',
      takes: ANY,
      input: object({ socket_id: text, channel_name: text }),
      status: 200,
      output: object({ auth: text }, { channel_data: text, shared_secret: text }),
      refusals: [403],
    },
    authenticateSocketUser: {
      summary: "Sign a socket's user in",
      takes: ANY,
      input: object({ socket_id: text }),
      status: 200,
      output: object({ auth: text, user_data: text }),
    },
  }
}
