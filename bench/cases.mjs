// What is measured, and the ratios that it has to reach.

// `server` is a file in servers/. `seed` is one of the `seeds` of that file, or of the file that `seeder` names.
const floor = { label: 'Hand-written floor', server: 'floor', seeder: 'sanctum', seed: 'tokens' }
const token = { label: 'sanctum-ts token', server: 'sanctum', seed: 'tokens' }
const varied = (base, note, changes) => ({ ...base, label: `${base.label}, ${note}`, isVariant: true, ...changes })

const onBoth = {
  floor,
  token,
  session: { label: 'sanctum-ts session', server: 'sanctum', seed: 'sessions' },
  'better-auth-key': { label: 'Better Auth API key', server: 'better-auth', seed: 'keys' },
  'better-auth-session': { label: 'Better Auth session', server: 'better-auth', seed: 'sessions' },
  adonis: { label: 'AdonisJS access token', server: 'adonis', seed: 'tokens' },
  passport: { label: 'express-session with Passport', server: 'passport', seed: 'sessions' },
  // Longer runs, to get through the rotation.
  'token-million': varied(token, '1,000,000 stored', { seed: 'million', length: 3 }),
}

const on = (database, group) =>
  Object.entries(group).map(([name, each]) => ({ name: `${database}/${name}`, database, ...each }))

export const cases = [
  { name: 'no-auth', label: 'No authentication', server: 'no-auth' },
  ...on('postgres', {
    ...onBoth,
    'lone-floor': varied(floor, 'one connection', { connections: 1 }),
    'lone-token': varied(token, 'one connection', { connections: 1 }),
  }),
  ...on('sqlite', {
    ...onBoth,
    'express-floor': varied(floor, 'Express', { framework: 'express' }),
    'express-token': varied(token, 'Express', { framework: 'express' }),
    'fastify-floor': varied(floor, 'Fastify', { framework: 'fastify' }),
    'fastify-token': varied(token, 'Fastify', { framework: 'fastify' }),
  }),
]

/** The label, the least ratio, the case, and the cases whose fastest it is divided by. */
export const targets = [
  ['Token on PostgreSQL, to the floor', 1.8, 'postgres/token', ['postgres/floor']],
  [
    "Token on PostgreSQL, to the faster of Better Auth's key and AdonisJS",
    6,
    'postgres/token',
    ['postgres/better-auth-key', 'postgres/adonis'],
  ],
  ['Session on PostgreSQL, to the floor', 1.5, 'postgres/session', ['postgres/floor']],
  ['Token on SQLite, to the floor', 0.85, 'sqlite/token', ['sqlite/floor']],
  ['One connection on PostgreSQL, to the floor', 0.8, 'postgres/lone-token', ['postgres/lone-floor']],
  ['1,000,000 tokens on PostgreSQL, to 10,000', 0.8, 'postgres/token-million', ['postgres/token']],
  ['1,000,000 tokens on SQLite, to 10,000', 0.8, 'sqlite/token-million', ['sqlite/token']],
  ['Express on SQLite, to its floor', 0.85, 'sqlite/express-token', ['sqlite/express-floor']],
  ['Fastify on SQLite, to its floor', 0.85, 'sqlite/fastify-token', ['sqlite/fastify-floor']],
  ['Token on PostgreSQL, to no authentication (the long-term aim)', 0.8, 'postgres/token', ['no-auth']],
]
