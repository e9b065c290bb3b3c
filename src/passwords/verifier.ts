// Checks one password against one user's hash, and replaces a hash that is out of date.
import type { OwnerKind } from '../owners/kind.ts'
import type { Runtime } from '../runtime/runtime.ts'
import { passwordWork } from '../runtime/tracing.ts'
import { readHash } from './hash-format.ts'
import { decoyHash, hashPassword, isOutdated, matchesHash } from './hashing.ts'
import type { PasswordSettings } from './options.ts'
import { BUSY, inTurn, THE_APP } from './queue.ts'

export interface Verifier {
  /** Takes as long without a hash as with one. `user` is for the app's `verifyLegacy`. */
  matches(
    password: string,
    stored: string | Uint8Array | null | undefined,
    client: string | null | typeof THE_APP,
    user?: object,
  ): Promise<boolean | typeof BUSY>
  /** A bcrypt hash keeps the label and the prefix of the one that it `replaces`. */
  hash(password: string, replaces?: string | null): Promise<string>
  /** Writes a better hash if one is due, and gives it. */
  rehash(kind: OwnerKind, user: object, password: string, stored: string): Promise<string | undefined>
}

const NO_VERIFY_LEGACY =
  "A user's password hash is neither bcrypt nor argon2, so that user cannot log in. Set passwords.verifyLegacy."
const NO_USER =
  'verifyPassword refused a legacy hash, since passwords.verifyLegacy needs the user. Pass the user as its third argument.'

/** A trace includes the wait for a turn. */
function traced<T>(
  operation: 'verify' | 'hash',
  client: Parameters<typeof inTurn>[0],
  work: () => Promise<T>,
): Promise<T | typeof BUSY> {
  return passwordWork.isHeard() ? passwordWork.trace({ operation }, () => inTurn(client, work)) : inTurn(client, work)
}

export function createVerifier(settings: PasswordSettings, runtime: Runtime): Verifier {
  /** What is checked where there is no hash: the last real one, so that it takes as long whatever the app stores. */
  let decoy = decoyHash(settings)

  const hash = (password: string, replaces?: string | null): Promise<string> =>
    traced('hash', THE_APP, () => hashPassword(password, settings, replaces ?? '')) as Promise<string>

  async function matchesLegacy(password: string, stored: string, owner: object | undefined): Promise<boolean> {
    const { verifyLegacy } = settings
    if (!verifyLegacy) {
      if (owner) runtime.reportOnce(NO_VERIFY_LEGACY)
      return false
    }
    if (owner || verifyLegacy.length < 3) {
      const user = owner ?? {}
      return (await verifyLegacy(password, stored, user)) === true
    }
    runtime.reportOnce(NO_USER)
    return false
  }

  return {
    hash,
    async matches(password, given, client, user) {
      const stored = given instanceof Uint8Array ? new TextDecoder().decode(given) : given
      const readable = readHash(stored)
      if (readable) decoy = readable
      const checked = decoy
      const isMatch = await traced('verify', client, () => matchesHash(password, checked))
      if (isMatch === BUSY || readable) return isMatch
      return typeof stored === 'string' && stored !== '' && matchesLegacy(password, stored, user)
    },
    async rehash({ provider, reader, idOf }, user, password, stored) {
      const readable = readHash(stored)
      const isDue = settings.rehash && (!readable || isOutdated(readable, settings)) && !password.includes('\0')
      if (!isDue) return undefined
      if (!provider.updatePassword) {
        if (!readable) runtime.reportOnce('A legacy password hash stays as it is, since users has no updatePassword.')
        return undefined
      }
      const better = await hash(password, stored)
      await reader
        .call(() => provider.updatePassword?.(idOf(user), better, stored), 'updatePassword', [better, stored])
        .catch(runtime.report)
      return better
    },
  }
}
