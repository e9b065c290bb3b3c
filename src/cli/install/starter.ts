// The text of a new config file.

import { connect } from '../../stores/sql/connection.ts'
import type { Flags } from '../source.ts'
import { literal } from './code.ts'
import type { Fields } from './fields.ts'
import type { Handle } from './handle.ts'
import type { Bridge } from './laravel.ts'
import type { Mongo } from './mongodb.ts'
import type { Project } from './project.ts'

const REGISTER = `
// Gives the request's \`auth\` your types.
declare module 'sanctum-ts' {
  interface Register {
    sanctum: typeof sanctum
  }
}
`

/** What a new app should have, and an app that upgrades has to ask for. */
function recommended({ hashing }: Fields): string[] {
  const likeTheApps = properties(hashing)
  return [
    '// A phone that loses the answer to a refresh may ask again for a minute. A new password logs it out.',
    "refresh: { grace: '1m', endOnPasswordChange: true },",
    '// Slows the guessing of passwords from many addresses, and at many accounts.',
    ...likeTheApps.map(() => '// New hashes are of the kind that your users have.'),
    `passwords: { ${['accountThrottle: true', 'addressThrottle: true', ...likeTheApps].join(', ')} },`,
  ]
}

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

function userType({ visible }: Fields, keyType: string): string {
  const lines = visible.map((name, at) => {
    const type = at === 0 ? keyType : 'string'
    return `  ${/^[a-z_]\w*$/i.test(name) ? name : literal(name)}: ${type}\n`
  })
  return `\nexport interface User {\n${lines.join('')}}\n`
}

const required = (type: string): string => `function required(name${type})${type} {
  const value = env[name]
  if (!value) throw new Error(\`\${name} is not set\`)
  return value
}

`

export function starterConfig(
  project: Project,
  handle: Handle,
  fields: Fields,
  flags: Flags,
  { bridge, mongo }: { bridge?: Bridge; mongo?: Mongo },
): string {
  const { typescript, framework, envFiles } = project
  const { table, idField, idType, timezone, ownerType, ownerIdType, expiration } = flags
  const isWorker = framework === 'workers'
  const imports = [
    ...(isWorker ? ["import { env } from 'cloudflare:workers'"] : []),
    ...handle.imports,
    `import { createSanctum${bridge ? '' : ', fromEnv'}${isWorker ? '' : ', readEnv'} } from 'sanctum-ts'`,
    ...(bridge?.imports ?? []),
    mongo
      ? "import { mongoStore, mongoUsers } from 'sanctum-ts/mongodb'"
      : "import { sqlStore, sqlUsers } from 'sanctum-ts/sql'",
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
  const typed = typescript ? '<User>' : ''
  const usersTable = mongo || flags.usersTable === 'users' ? undefined : flags.usersTable
  const usersOptions = [
    ...properties({ table: usersTable, ...fields.options, timezone }).map((property) => `${property},`),
    '// All that JSON and logs show of a user. Your code can still read the rest.',
    `visible: [${fields.visible.map(literal).join(', ')}],`,
  ]
  const fromVariables = [
    '// Reads SANCTUM_STATEFUL_DOMAINS, SESSION_DOMAIN and the like.',
    isWorker ? '...fromEnv({ NODE_ENV: process.env.NODE_ENV, ...env }),' : '...fromEnv(env),',
  ]
  const isDebug = bridge ? "env.APP_ENV === 'local'" : `${isWorker ? 'process.env' : 'env'}.NODE_ENV !== 'production'`
  const options = [
    ...(bridge ? ['...laravel,'] : fromVariables),
    `store: ${mongo ? 'mongoStore' : 'sqlStore'}(${storeArguments}),`,
    mongo
      ? `users: mongoUsers(db.collection${typed}(${literal(mongo.collection)}), {`
      : `users: sqlUsers${typed}(db, {`,
    ...usersOptions.map((line) => `  ${line}`),
    '}),',
    ...properties({ userType: ownerType, expiration }).map((property) => `${property},`),
    ...scopeFor(handle),
    ...recommended(fields),
    '// Adds a hint to each refusal.',
    `debug: ${isDebug},`,
    ...(bridge ? BESIDE_LARAVEL : FOR_A_SPA),
    "// Behind a proxy, say how many there are, so that the throttles see each client's own address:",
    '// trustProxy: 1,',
  ]
  const needsRegister = typescript && ['express', 'fastify', 'nest', 'sveltekit'].includes(framework)

  const helper = handle.code.includes('required(') ? required(typescript ? ': string' : '') : ''

  const text = `${imports.join('\n')}
${typescript ? userType(fields, mongo?.keyType ?? (ownerIdType === 'bigint' ? 'number' : 'string')) : ''}
${isWorker ? '' : variables}${helper}${handle.code}${bridge ? `\n${bridge.code}` : ''}

export const sanctum = createSanctum({
  ${options.join('\n  ')}
})
${needsRegister ? REGISTER : ''}`
  return project.needsBrackets && !isWorker ? text.replace(/\benv\.([A-Z_]+)/g, "env['$1']") : text
}
