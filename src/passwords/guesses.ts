// Limits guesses at passwords. A guess is counted before it is checked, so that guesses sent at once get no further
// than guesses sent in turn.

import type { OwnerRef } from '../contracts/store.ts'
import { type Notes, needsNotes } from '../data/notes.ts'
import type { Hit, Limit, Throttle } from '../data/throttle.ts'
import type { Runtime } from '../runtime/runtime.ts'
import { HOUR } from '../values/duration.ts'
import { sha256 } from '../values/secret.ts'
import type { PasswordSettings } from './options.ts'

export const DEVICE_LIFETIME = 365 * 24 * HOUR

/** Who is guessing. */
export interface Client {
  address: string | null
  /** Whether that address seems to be a proxy's. */
  isProxy?: boolean
  /** The value of the browser's device cookie. */
  device?: string
}

/** `onSuccess` says what a right password does to it: a counter that others share loses this one guess alone. */
interface Counter {
  key: unknown[]
  limit: Limit
  onSuccess: 'clear' | 'undo'
}

/** One guess that was counted. */
export interface Guess {
  /** Seconds to wait, if it was one too many. Otherwise 0. */
  wait: number
  /** Whether no other may follow. */
  isLast: boolean
  succeed(): Promise<unknown>
  /** For a guess that was never checked, through a fault of ours. It never rejects. */
  withdraw(): Promise<unknown>
}

/** The user that a name turned out to mean. */
export interface Account {
  id: string
  hash: string | null
}

/** A login is counted twice: under the name that was typed, and then under the account that the name means. */
export interface LoginGuess extends Guess {
  /** One name can mean several accounts, in two tenants perhaps. Logging in to one must not clear another's count. */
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

const deviceKey = (login: string, device: string): unknown[] => ['device', login.toLowerCase(), device]

/** What a device's note holds: whose browser it is, and under which password it last logged in. */
const noteFor = (device: string, { id, hash }: Account): string => `${sha256(id)}:${sha256(device + hash)}`

export function createGuesses(settings: PasswordSettings, throttle: Throttle, notes: Notes, runtime: Runtime): Guesses {
  const { accountThrottle, addressThrottle } = settings
  const counter = (key: unknown[], limit: Limit | false, onSuccess: Counter['onSuccess']): Counter[] =>
    limit ? [{ key, limit, onSuccess }] : []

  async function count(counters: Counter[]): Promise<Guess> {
    const hits: Hit[] = []
    const withdraw = (): Promise<unknown> => Promise.allSettled(hits.map((hit) => hit.undo()))
    try {
      // A guess that one counter refuses is not held against the next.
      for (const { key, limit } of counters)
        if (!hits.some((hit) => hit.remaining < 0)) hits.push(await throttle.hit(key, limit))
    } catch (error) {
      await withdraw()
      throw error
    }
    return {
      wait: hits.find((hit) => hit.remaining < 0)?.resetsIn ?? 0,
      isLast: hits.some((hit) => hit.remaining <= 0),
      withdraw,
      succeed: () =>
        Promise.all(
          counters.map(({ key, onSuccess }, at) => (onSuccess === 'clear' ? throttle.clear(key) : hits[at]?.undo())),
        ),
    }
  }

  const alone = (key: unknown[]): Promise<Guess> =>
    count([...counter(key, settings.throttle, 'clear'), ...counter([...key, 'account'], accountThrottle, 'undo')])

  const ofStranger = (login: string, network: string | null): Counter[] => [
    // Without an address this would be one counter for the whole world.
    ...counter(['login-from', network], network !== null && addressThrottle, 'undo'),
    // Whoever owns a look-alike name can clear the folded counter by logging in, so the name has its own too.
    ...counter(['login', login.toLowerCase(), network], settings.throttle, 'clear'),
    ...counter(['login-like', folded(login), network], settings.throttle, 'clear'),
    ...counter(['login-to', folded(login)], accountThrottle, 'undo'),
  ]

  async function atLogin(login: string, network: string | null, device: string | undefined): Promise<LoginGuess> {
    // An unknown name is counted too, so that it gets the same answers in the same time. Two tenants' users may have
    // one id, and their hashes tell them apart.
    const ofAccount = (account: Account | undefined): Counter[] =>
      counter(['login-as', account ?? login.toLowerCase(), network], settings.throttle, 'clear')

    const noted = accountThrottle && device && (await notes.get(deviceKey(login, device)))
    if (!noted) return { ...(await count(ofStranger(login, network))), atAccount: (found) => count(ofAccount(found)) }

    function ofKnownBrowser(account: Account | undefined): Counter[] {
      // The name may have passed to another user since. To that one, the browser is a stranger.
      const isOwners = account !== undefined && String(noted).startsWith(sha256(account.id))
      if (!isOwners) return [...ofStranger(login, network), ...ofAccount(account)]
      // Someone who knew an earlier password may have collected any number of cookies, so those share one count.
      const isCurrent = noted === noteFor(String(device), account)
      return counter(['login-with-old-device', account.id], !isCurrent && accountThrottle, 'undo')
    }
    return { ...(await alone(deviceKey(login, device))), atAccount: (found) => count(ofKnownBrowser(found)) }
  }

  return {
    atLogin,
    byOwner: ({ ownerType, ownerId }) => alone(['confirm', ownerType, ownerId]),
    async rememberDevice(login, device, account) {
      const isKept = await notes.put(
        deviceKey(login, device),
        noteFor(device, account),
        runtime.now() + DEVICE_LIFETIME,
      )
      if (!isKept) runtime.reportOnce(needsNotes('passwords.accountThrottle'))
    },
  }
}
