// Limits guesses at passwords. A guess is counted before it is checked, so that guesses sent at once get no further
// than guesses sent in turn.
import { type Notes, needsNotes } from '../runtime/notes.ts'
import type { Runtime } from '../runtime/runtime.ts'
import type { Hit, Limit, Throttle } from '../runtime/throttle.ts'
import type { OwnerRef } from '../stores/store.ts'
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

export interface Guesses {
  /** From a client that we do not know. */
  byStranger(login: string, network: string | null): Promise<Guess>
  /** From a browser that has logged in to this account before. No stranger can use up its guesses. */
  byDevice(login: string, device: string): Promise<Guess>
  /** From a session that confirms its own password. */
  byOwner(owner: OwnerRef): Promise<Guess>
  /** Whether this browser has logged in under this name before. If so it gives a test for the user that it was. */
  recognize(login: string, device: string | undefined): Promise<((ownerId: string) => boolean) | undefined>
  /** https://owasp.org/www-community/Slow_Down_Online_Guessing_Attacks_with_Device_Cookies, with a note for a signature. */
  rememberDevice(login: string, device: string, ownerId: string): Promise<void>
}

/** Spellings that a collation may take for one name. */
const folded = (login: string): string =>
  login
    .normalize('NFKD')
    .replace(/[\p{M}\p{Cf}]/gu, '')
    .toUpperCase()

const deviceKey = (login: string, device: string): unknown[] => ['device', login.toLowerCase(), device]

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

  return {
    byStranger(login, network) {
      return count([
        // Without an address this would be one counter for the whole world.
        ...counter(['login-from', network], network !== null && addressThrottle, 'undo'),
        // Whoever owns a look-alike name can clear the folded counter by logging in, so the name has its own too.
        ...counter(['login', login.toLowerCase(), network], settings.throttle, 'clear'),
        ...counter(['login-like', folded(login), network], settings.throttle, 'clear'),
        ...counter(['login-to', folded(login)], accountThrottle, 'undo'),
      ])
    },
    byDevice: (login, device) => alone(deviceKey(login, device)),
    byOwner: ({ ownerType, ownerId }) => alone(['confirm', ownerType, ownerId]),
    async recognize(login, device) {
      const noted = accountThrottle && device && (await notes.get(deviceKey(login, device)))
      return noted ? (ownerId) => noted === sha256(ownerId) : undefined
    },
    async rememberDevice(login, device, ownerId) {
      const isKept = await notes.put(deviceKey(login, device), sha256(ownerId), runtime.now() + DEVICE_LIFETIME)
      if (!isKept) runtime.reportOnce(needsNotes('passwords.accountThrottle'))
    },
  }
}
