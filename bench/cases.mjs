// The servers that can be measured.
// `server` is a file in servers/. `seed` is one of the `seeds` of that file, or of the file that `seeder` names.
// A case that `isOpen` checks nothing, and is sent no credential.
import { releases } from './releases.mjs'

const bare = { label: 'No authentication', server: 'no-auth', isOpen: true }
const limit = { label: 'The limit', server: 'limit', seeder: 'sanctum', seed: 'tokens' }
const floor = { label: 'Hand-written floor', server: 'floor', seeder: 'sanctum', seed: 'tokens' }
const token = { label: 'sanctum-ts token', server: 'sanctum', seed: 'tokens' }
const session = { label: 'sanctum-ts session', server: 'sanctum', seed: 'sessions' }
const varied = (base, note, changes) => ({ ...base, label: `${base.label}, ${note}`, isVariant: true, ...changes })

const ORIGIN = 'https://app.example.com'
/** A token from an `Origin` that is in `stateful`, with no cookies. */
const page = varied(token, 'first-party page', { options: { stateful: [ORIGIN] }, headers: { origin: ORIGIN } })

/** Each case beside its twins on the released builds. */
const withReleased = (group) =>
  Object.fromEntries(
    Object.entries(group).flatMap(([name, each]) => [
      [name, each],
      ...releases.map((release) => [`${name}@${release}`, varied(each, `release ${release}`, { release })]),
    ]),
  )

const onBoth = {
  ...withReleased({ token, page, session }),
  floor,
  'better-auth-key': { label: 'Better Auth API key', server: 'better-auth', seed: 'keys' },
  'better-auth-session': { label: 'Better Auth session', server: 'better-auth', seed: 'sessions' },
  adonis: { label: 'AdonisJS access token', server: 'adonis', seed: 'tokens' },
  passport: { label: 'express-session with Passport', server: 'passport', seed: 'sessions' },
  // 100,000 users with ten tokens each, and one token of each user in rotation.
  'token-million': varied(token, '1,000,000 stored', { seed: 'million' }),
}

/** Parts of the token server. Each `layer` is one of the `layers` of servers/sanctum.mjs. */
const layers = {
  'verify-token': varied(token, '`verifyToken` alone in a bare route', { layer: 'verifyToken' }),
  'auth-alone': varied(token, '`guard.auth()` alone', { layer: 'auth' }),
  'middleware-alone': {
    ...token,
    label: '`guard.middleware()` on an unguarded route',
    isVariant: true,
    layer: 'middleware',
    isOpen: true,
  },
}

const on = (database, group) =>
  Object.entries(group).map(([name, each]) => ({ name: `${database}/${name}`, database, ...each }))

export const cases = [
  { name: 'no-auth', ...bare },
  { name: 'one-by-one', ...varied(bare, 'answered one by one', { isOneByOne: true }) },
  { name: 'empty-middlewares', ...varied(bare, 'two empty Hono middlewares', { emptyMiddlewares: 2 }) },
  ...on('postgres', {
    limit,
    ...layers,
    ...onBoth,
    'lone-floor': varied(floor, 'one connection', { connections: 1 }),
    ...withReleased({ 'lone-token': varied(token, 'one connection', { connections: 1 }) }),
  }),
  ...on('sqlite', {
    ...onBoth,
    'express-floor': varied(floor, 'Express', { framework: 'express' }),
    'express-token': varied(token, 'Express', { framework: 'express' }),
    'fastify-floor': varied(floor, 'Fastify', { framework: 'fastify' }),
    'fastify-token': varied(token, 'Fastify', { framework: 'fastify' }),
  }),
]

export const caseNamed = (name) => cases.find((each) => each.name === name)

export function casesMatching(pattern) {
  const found = cases.filter(({ name }) => new RegExp(pattern).test(name))
  if (found.length === 0) throw new Error(`No case matches ${pattern}. See --help.`)
  return found
}
