// What the names of the users' fields, and a few of the users, tell a provider.
import { passwordFieldsAmong, plainName } from '../../contracts/owner-provider.ts'
import { readHash } from '../../passwords/hash-format.ts'

const EMAIL = /^(user)?e?mail(address)?$/
const USERNAME = /^(username|login|loginname|handle)$/
const NAME = /^(first|last|full|display|nick|user)?name$/
/** Such a field may hold a bcrypt hash too, and what was hashed must not pass for a password. */
const NO_PASSWORD = /token|refresh|reset|code|key|otp|pin|answer|old|prev|^rt|rt$/

export interface Fields {
  /** The options of the provider that differ from its defaults. */
  options: { idField?: string; loginField?: string; emailField?: string; passwordField?: string }
  /** The key is the first. */
  visible: string[]
  /** What `passwords` needs, so that the app's own code can read the hashes that we write. */
  hashing: { algorithm?: string; bcryptPrefix?: string }
}

export function fieldsOf(key: string, names: string[], sample: Record<string, unknown>[]): Fields {
  const like = (pattern: RegExp): string[] => names.filter((name) => pattern.test(plainName(name)))
  const email = names.includes('email') ? 'email' : like(EMAIL)[0]
  const loginField = email ? undefined : like(USERNAME)[0]

  const [usual] = passwordFieldsAmong(names)
  const hashed = names.filter((name) => !NO_PASSWORD.test(plainName(name)) && sample.some((row) => readHash(row[name])))
  const passwordField = !usual && hashed.length === 1 ? hashed[0] : undefined
  const hashes = sample.map((row) => String(row[usual ?? passwordField ?? '']))
  const starts = (start: string): boolean => hashes.some((hash) => hash.startsWith(start))

  return {
    options: {
      idField: key === 'id' ? undefined : key,
      loginField,
      emailField: email === 'email' ? undefined : email,
      passwordField,
    },
    visible: [...new Set([key, ...names.filter((name) => [email, loginField, ...like(NAME)].includes(name))])],
    hashing: starts('$argon2') ? { algorithm: 'argon2id' } : { bcryptPrefix: ['$2b$', '$2a$'].find(starts) },
  }
}
