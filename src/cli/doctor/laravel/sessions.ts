// Our half of the proof for sessions, and what can be seen of them without PHP.
import type { Instance } from '../../../instance.ts'
import { newSessionId, withNewToken } from '../../../laravel/browser.ts'
import { emptyAttributes } from '../../../laravel/codec/attributes.ts'
import type { LaravelApp } from '../../../laravel/env/app.ts'
import { redisPrefix } from '../../../laravel/env/redis.ts'
import { SESSION_ID } from '../../../laravel/handlers/handler.ts'
import type { Settings } from '../../../laravel/options.ts'
import { createReader, type Reader } from '../../../laravel/reader.ts'
import type { LaravelSession } from '../../../laravel/sessions.ts'
import { explain } from '../../failure.ts'
import { type Finding, fault, ok, warning } from '../finding.ts'
import { NO_ONE, type Read, type SessionOrder, type Written } from './exchange.ts'

/** How many stored sessions are tried, and how many pages of ids are gone through to find them. */
const SAMPLE = 20
const MAX_PAGES = 200

export const readerOf = (settings: Settings, instance: Instance): Reader =>
  createReader(settings, settings.idle ?? instance.settings.session.idle, instance.data)

/** Where this side looks, and the settings that decide it. */
function placeOf({ sessions }: Settings): [place: string, settings: string] {
  if ('folder' in sessions) return [`in the folder ${sessions.folder}`, 'session.driver and session.files']
  if ('database' in sessions) return [`in the table ${sessions.table}`, 'session.driver, .connection and .table']
  return [
    `under the Redis prefix "${sessions.prefix}"`,
    'session.driver, the prefix, and the server and database of Redis',
  ]
}

function whereToLook(settings: Settings, laravel: LaravelApp): string {
  const driver = laravel.text('session.driver')
  if (driver !== 'redis') return `Laravel's driver is ${driver}. Check ${placeOf(settings)[1]}.`
  try {
    const prefix = redisPrefix(laravel, { eval: async () => {} })
    return `Laravel's Redis prefix is "${prefix}". Check that, and the client's server, database and keyPrefix.`
  } catch (error) {
    return explain(error)
  }
}

/** The session that Laravel wrote, or the first step at which it is lost. */
async function readTheirs(
  { settings, sessions, sessionCookie, logins }: Reader,
  laravel: LaravelApp,
  id: string,
  { cookieName, cookie }: { cookieName: string; cookie: string },
): Promise<LaravelSession | Finding> {
  const wrong = (message: string, fix: string): Finding => fault('laravel', message, fix)
  if (cookieName !== settings.cookieName) {
    return wrong(
      `Laravel's session cookie is ${cookieName}, not ${settings.cookieName}.`,
      'Correct session.cookie (cookieName).',
    )
  }
  if (!sessionCookie.valuesIn(`${cookieName}=${encodeURIComponent(cookie)}`).includes(id)) {
    const fix = `Give this side Laravel's APP_KEY, and its cipher, which is ${laravel.text('app.cipher')}.`
    return wrong("The key (APP_KEY) or the cipher is wrong: Laravel's cookie cannot be decrypted.", fix)
  }
  const [stored] = await sessions.call((handler) => handler.read([id], Date.now()))
  if (!stored)
    return wrong(`A session that Laravel wrote is not ${placeOf(settings)[0]}.`, whereToLook(settings, laravel))
  const session = sessions.open(stored)
  if (!session) {
    const fix = `Laravel's session.encrypt is ${laravel.flag('session.encrypt') ?? false}. Set encrypt to the same.`
    return wrong('A session that Laravel wrote cannot be opened.', fix)
  }
  if (logins.ownerOf(session.attributes) === NO_ONE) return session
  return wrong(`Laravel's login to the guard ${settings.guard} has another name in the session.`, 'Set guardClass.')
}

export interface SessionProof {
  order: SessionOrder
  /** Reads what Laravel wrote, and writes what it is to read. */
  answer(written: Written['sessions'][number] | undefined): Promise<void>
  judge(read: Read['sessions'][number] | undefined): Finding
  remove(): Promise<unknown>
}

export function proveSession(reader: Reader, laravel: LaravelApp): SessionProof {
  const { settings, sessions, logins, sessionCookie } = reader
  const order: SessionOrder = { guard: settings.guard, id: newSessionId() }
  let ourId: string | undefined
  let found: Finding | undefined

  async function write(theirs: LaravelSession): Promise<string> {
    const start = { how: 'login', at: Date.now() } as const
    // Without `login`, this side only ever adds to a session, and may have no right to do more.
    if (!settings.login) {
      await sessions.update(theirs, (attributes) => logins.withRecord(attributes, NO_ONE), start.at)
      return theirs.id
    }
    const empty = withNewToken(emptyAttributes(settings.serialization ?? 'php'))
    const session = {
      id: newSessionId(),
      lastActivity: start.at,
      userId: null,
      client: { address: null, userAgent: null },
    }
    ourId = session.id
    return (await sessions.insert(session, logins.withLogin(empty, NO_ONE, null, start))).id
  }

  return {
    order,
    async answer(written = { error: 'no answer' }) {
      try {
        if (written.error !== undefined) {
          found = fault(
            'laravel',
            `Laravel could not write a session of the guard ${order.guard}. ${explain(written.error)}`,
          )
          return
        }
        const theirs = await readTheirs(reader, laravel, order.id, written)
        if ('level' in theirs) found = theirs
        else order.cookie = sessionCookie.seal(await write(theirs))
      } catch (error) {
        found = fault('laravel', explain(error), whereToLook(settings, laravel))
      }
    },
    judge(read) {
      if (found) return found
      if (read?.error === undefined && read?.owner === NO_ONE) {
        return ok('laravel', `Each side read a login to the guard ${order.guard} that the other wrote.`)
      }
      const format = laravel.text('session.serialization') ?? 'php'
      const fix = `The key must be Laravel's present APP_KEY, and serialization '${format}'. PHP must be allowed to read it.`
      return fault(
        'laravel',
        `Laravel cannot read a session that this side wrote. ${explain(read?.error ?? '')}`.trim(),
        fix,
      )
    },
    remove: async () => ourId && sessions.delete(ourId),
  }
}

/** It shows that the place and the format are right. Only an encrypted session shows that the key is, too. */
export async function openStoredSession({ settings, sessions }: Reader): Promise<Finding> {
  const [place, deciding] = placeOf(settings)
  let tried = 0
  try {
    const pages = await sessions.call(async (handler) => handler.allIds())
    for (let count = 0; count < MAX_PAGES && tried < SAMPLE; count++) {
      const page = await sessions.call(() => pages.next())
      if (page.done) break
      const ids = page.value.filter((id) => SESSION_ID.test(id)).slice(0, SAMPLE)
      const stored = ids.length > 0 ? await sessions.call((handler) => handler.read(ids, Date.now())) : []
      if (stored.some(sessions.open)) {
        await pages.return?.()
        return ok(
          'laravel',
          `Opened a session of Laravel's ${place}${settings.encrypt ? ', so the key is right' : ''}.`,
        )
      }
      tried += stored.length
    }
    await pages.return?.()
  } catch (error) {
    return fault('laravel', explain(error), `Check ${deciding}.`)
  }
  if (tried > 0)
    return fault(
      'laravel',
      `No session ${place} can be opened.`,
      'Check session.encrypt, the key (APP_KEY) and the cipher.',
    )
  return warning(
    'laravel',
    `Found no session ${place}.`,
    `Open a page of the Laravel app. If that makes none, check ${deciding}.`,
  )
}
