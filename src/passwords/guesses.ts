// Which counters a guess at a password is held against.
import type { OwnerRef } from '../contracts/store.ts'
import type { Data } from '../data/data.ts'
import { NOTE, needsNotes } from '../data/notes.ts'
import type { Counter, Limit } from '../data/throttle.ts'
import type { Runtime } from '../runtime/runtime.ts'
import { HOUR } from '../values/duration.ts'
import { sha256 } from '../values/secret.ts'
import { countGuess, type Guess } from './guess.ts'
import type { PasswordSettings } from './options.ts'

export const DEVICE_LIFETIME = 365 * 24 * HOUR

/** The user that a name turned out to mean. Two tenants' users may have one id, and their hashes tell them apart. */
export interface Account {
  id: string
  hash: string | null
}

/** A login is counted for its address before the user is looked up, and for the account after that. */
export interface LoginGuess extends Guess {
  atAccount(account: Account | undefined): Promise<Guess>
}

export interface Guesses {
  /** A browser that has logged in under this name before has its own count, which no stranger can use up. */
  atLogin(login: string, network: string | null, device: string | undefined): Promise<LoginGuess>
  /** From a session that confirms its own password. */
  byOwner(owner: OwnerRef): Promise<Guess>
  /** https://owasp.org/www-community/Slow_Down_Online_Guessing_Attacks_with_Device_Cookies, with a note for a signature. */
  rememberDevice(login: string, device: string, account: Account): Promise<void>
}

/** Spellings that a collation may take for one name. */
const folded = (login: string): string =>
  login
    .normalize('NFKD')
    .replace(/[\p{M}\p{Cf}]/gu, '')
    .toUpperCase()

/** What a device's note holds: whose browser it is, and under which password it last logged in. */
const noteFor = (device: string, { id, hash }: Account): string => `${sha256(id)}:${sha256(device + hash)}`

/** A right password clears a counter that is the guesser's alone. One that others share loses this one guess. */
const own = (key: unknown[], limit: Limit | false): Counter[] => (limit ? [{ key, limit, isCleared: true }] : [])
const shared = (key: unknown[], limit: Limit | false): Counter[] => (limit ? [{ key, limit, isCleared: false }] : [])

/** `mayFoldNames` unless the provider is known to tell `ann` from `ánn`, as ours do. */
export function createGuesses(
  settings: PasswordSettings,
  mayFoldNames: boolean,
  data: Data,
  runtime: Runtime,
): Guesses {
  const { throttle, accountThrottle, addressThrottle } = settings
  const { notes } = data

  const alone = (key: unknown[]): Counter[] => [...own(key, throttle), ...shared([...key, 'account'], accountThrottle)]

  // Without an address this would be one counter for the whole world.
  const ofAddress = (network: string | null): Counter[] =>
    shared(['login-from', network], network !== null && addressThrottle)

  function ofStranger(login: string, network: string | null, account: Account | undefined): Counter[] {
    // An unknown name is counted as an account is, so that it gets the same answers in the same time.
    const target = account ?? login.toLowerCase()
    // Where look-alikes may lead to one account they share a count, or that would tell which accounts exist.
    return [
      ...own(['login-as', target, network], throttle),
      ...own(['login-like', folded(login), network], mayFoldNames && throttle),
      ...shared(['login-to-account', target], accountThrottle),
      ...shared(['login-to', folded(login)], mayFoldNames && accountThrottle),
    ]
  }

  async function atLogin(login: string, network: string | null, device: string | undefined): Promise<LoginGuess> {
    const noted = accountThrottle && device && (await notes.get(NOTE.device(login, device)))
    const guess = await countGuess(data.throttle, noted ? [] : ofAddress(network))

    function countersOf(account: Account | undefined): Counter[] {
      if (!noted || !device) return ofStranger(login, network, account)
      // The name may have passed to another user since. To that one, the browser is a stranger.
      const isOwners = account !== undefined && noted.startsWith(sha256(account.id))
      if (!isOwners) return [...ofAddress(network), ...ofStranger(login, network, account)]
      // Someone who knew an earlier password may have collected any number of cookies, so those share one count.
      const isCurrent = noted === noteFor(device, account)
      return [
        ...alone(NOTE.device(login, device)),
        ...shared(['login-with-old-device', account.id], !isCurrent && accountThrottle),
      ]
    }
    return { ...guess, atAccount: (account) => guess.and(countersOf(account)) }
  }

  return {
    atLogin,
    byOwner: ({ ownerType, ownerId }) => countGuess(data.throttle, alone(['confirm', ownerType, ownerId])),
    async rememberDevice(login, device, account) {
      const isKept = await notes.put(
        NOTE.device(login, device),
        noteFor(device, account),
        runtime.now() + DEVICE_LIFETIME,
      )
      if (!isKept) runtime.reportOnce(needsNotes('passwords.accountThrottle'))
    },
  }
}
