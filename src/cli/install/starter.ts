// The text of a new config file.
import { connect } from '../../stores/sql/connection.ts'
import type { Flags } from '../source.ts'
import { literal } from './code.ts'
import type { Handle } from './handle.ts'
import type { Bridge } from './laravel.ts'
import type { Project } from './project.ts'
import type { UsersTable } from './users.ts'

const REGISTER = `
// Gives the request's \`auth\` your types.
declare module 'sanctum-ts' {
  interface Register {
    sanctum: typeof sanctum
  }
}
`

/** What a new app should have, and an app that upgrades has to ask for. */
const RECOMMENDED = [
  '// A phone that loses the answer to a refresh may ask again for a minute. A new password logs it out.',
  "refresh: { grace: '1m', endOnPasswordChange: true },",
  '// Slows the guessing of passwords from many addresses, and at many accounts.',
  'passwords: { accountThrottle: true, addressThrottle: true },',
]

const FOR_A_SPA = [
  '// For a SPA, name its origin and turn on POST /login and POST /logout:',
  "// stateful: ['localhost:5173'],",
  '// routes: { login: true },',
]

const BESIDE_LARAVEL = [
  '// To serve POST /login and POST /logout here, set login: true above, and:',
  '// routes: { login: { fortify: true } },',
]

/** Where we cannot see that a handle always reaches the same database, requests share nothing unless `scope` says so. */
function scopeFor({ db, isTheApps }: Handle): string[] {
  if (!db || connect(db).isFixed()) return []
  if (!isTheApps) {
    return [
      '// Every request means this one database. With tenants, give the name of the present one.',
      "scope: () => 'app',",
    ]
  }
  return [
    '// If your client never picks a database or a role by request, this saves each request a statement:',
    "// scope: () => 'app',",
  ]
}

function properties(options: Record<string, string | undefined>): string[] {
  return Object.entries(options).flatMap(([name, value]) => (value ? `${name}: ${literal(value)}` : []))
}

function argumentsOf(options: Record<string, string | undefined>): string {
  const set = properties(options)
  return set.length > 0 ? `db, { ${set.join(', ')} }` : 'db'
}

function userType({ columns }: UsersTable, flags: Flags): string {
  const fields = [
    `id: ${flags.ownerIdType === 'bigint' ? 'number' : 'string'}`,
    ...['name', 'email'].filter((name) => columns.has(name)).map((name) => `${name}: string`),
  ]
  return `\nexport interface User {\n  ${fields.join('\n  ')}\n}\n`
}

export function starterConfig(
  project: Project,
  handle: Handle,
  users: UsersTable,
  flags: Flags,
  bridge?: Bridge,
): string {
  const { typescript, framework, envFiles } = project
  const { table, idField, idType, timezone, ownerType, ownerIdType, expiration } = flags
  const isWorker = framework === 'workers'
  const imports = [
    ...(isWorker ? ["import { env } from 'cloudflare:workers'"] : []),
    ...handle.imports,
    `import { createSanctum${bridge ? '' : ', fromEnv'}${isWorker ? '' : ', readEnv'} } from 'sanctum-ts'`,
    ...(bridge?.imports ?? []),
    "import { sqlStore, sqlUsers } from 'sanctum-ts/sql'",
  ]
  const variables = bridge
    ? `const dotenv = ${literal(bridge.dotenv)}\nconst env = readEnv(dotenv)\n\n`
    : `// The variables of the process come first, and a file that is missing is passed over.
const env = readEnv(${envFiles.map(literal).join(', ')})

`
  const storeArguments = argumentsOf({
    table,
    idField,
    idType,
    ownerIdType: ownerIdType === 'bigint' ? undefined : ownerIdType,
    timezone,
  })
  const usersArguments = argumentsOf({
    table: users.name === 'users' ? undefined : users.name,
    idField: bridge?.idField,
    loginField: bridge?.loginField,
    timezone,
  })
  const fromVariables = [
    '// Reads SANCTUM_STATEFUL_DOMAINS, SESSION_DOMAIN and the like.',
    isWorker ? '...fromEnv({ NODE_ENV: process.env.NODE_ENV, ...env }),' : '...fromEnv(env),',
  ]
  const isDebug = bridge ? "env.APP_ENV === 'local'" : `${isWorker ? 'process.env' : 'env'}.NODE_ENV !== 'production'`
  const options = [
    ...(bridge ? ['...laravel,'] : fromVariables),
    `store: sqlStore(${storeArguments}),`,
    `users: sqlUsers${typescript ? '<User>' : ''}(${usersArguments}),`,
    ...properties({ userType: ownerType, expiration }).map((property) => `${property},`),
    ...scopeFor(handle),
    ...RECOMMENDED,
    '// Adds a hint to each refusal.',
    `debug: ${isDebug},`,
    ...(bridge ? BESIDE_LARAVEL : FOR_A_SPA),
    "// Behind a proxy, say how many there are, so that the throttles see each client's own address:",
    '// trustProxy: 1,',
  ]
  const needsRegister = typescript && ['express', 'fastify', 'nest', 'sveltekit'].includes(framework)

  return `${imports.join('\n')}
${typescript ? userType(users, flags) : ''}
${isWorker ? '' : variables}${handle.code}${bridge ? `\n${bridge.code}` : ''}

export const sanctum = createSanctum({
  ${options.join('\n  ')}
})
${needsRegister ? REGISTER : ''}`
}
