// Checks one password against one user's hash, and replaces a hash that is out of date.
import type { OwnerKind } from '../owners/kind.ts'
import type { Runtime } from '../runtime/runtime.ts'
import { readHash } from './hash-format.ts'
import { decoyHash, hashPassword, isOutdated, matchesHash } from './hashing.ts'
import type { PasswordSettings } from './options.ts'
import { BUSY, inTurn, THE_APP } from './queue.ts'

export interface Verifier {
  /** Takes as long without a hash as with one. `user` is for the app's `verifyLegacy`. */
  matches(
    password: string,
    stored: string | null | undefined,
    client: string | null | typeof THE_APP,
    user?: object,
  ): Promise<boolean | typeof BUSY>
  hash(password: string): Promise<string>
  /** Writes a better hash if one is due, and gives it. */
  rehash(kind: OwnerKind, user: object, password: string, stored: string): Promise<string | undefined>
}

export function createVerifier(settings: PasswordSettings, runtime: Runtime): Verifier {
  /** What is checked where there is no hash: the last real one, so that it takes as long whatever the app stores. */
  let decoy = decoyHash(settings)

  const hash = (password: string): Promise<string> =>
    inTurn(THE_APP, () => hashPassword(password, settings)) as Promise<string>

  return {
    hash,
    async matches(password, stored, client, user) {
      const readable = readHash(stored)
      if (readable) decoy = readable
      const checked = decoy
      const isMatch = await inTurn(client, () => matchesHash(password, checked))
      if (isMatch === BUSY || readable) return isMatch
      if (!stored || !user) return false
      if (settings.verifyLegacy) return (await settings.verifyLegacy(password, stored, user)) === true
      runtime.reportOnce(
        "A user's password hash is neither bcrypt nor argon2, so that user cannot log in. Set passwords.verifyLegacy.",
      )
      return false
    },
    async rehash({ provider, reader, idOf }, user, password, stored) {
      const readable = readHash(stored)
      const isDue = settings.rehash && (!readable || isOutdated(readable, settings)) && !password.includes('\0')
      if (!isDue) return undefined
      if (!provider.updatePassword) {
        if (!readable) runtime.reportOnce('A legacy password hash stays as it is, since users has no updatePassword.')
        return undefined
      }
      const better = await hash(password)
      await reader
        .call(() => provider.updatePassword?.(idOf(user), better, stored), 'updatePassword', [better, stored])
        .catch(runtime.report)
      return better
    },
  }
}
