import { MINUTE, wholeSeconds } from '../values/duration.ts'
import { messageOf } from '../values/redact.ts'
import { readAttributes } from './codec/attributes.ts'
import type { Decrypt } from './codec/encrypter.ts'
import { unserializeString, type Value } from './codec/php.ts'
import { databaseHandler } from './handlers/database.ts'
import { folderHandler } from './handlers/folder.ts'
import type { Handler } from './handlers/handler.ts'
import { redisHandler } from './handlers/redis.ts'
import type { Settings } from './options.ts'

/** Laravel's own rule for an id. It also keeps one from naming another file or key. */
const SESSION_ID = /^[A-Za-z0-9]{40}$/

/** Past this, all recent writes are forgotten, which costs each session one more write at most. */
const MAX_REMEMBERED = 10_000

export interface LiveSession {
  attributes: ReadonlyMap<string, Value>
  /** Absent while the stored activity is recent. */
  touch: (() => Promise<void>) | undefined
}

export type FindSession = (id: string, now: number) => Promise<LiveSession | undefined>

function handlerFor({ sessions, idle }: Settings): Handler {
  if ('database' in sessions) return databaseHandler(sessions.database, sessions.table)
  if ('redis' in sessions) return redisHandler(sessions.redis, sessions.prefix, idle)
  return folderHandler(sessions.folder)
}

/** A driver's error holds the path or key that failed, and so the session's id, which belongs in no log. */
function failure(id: string): (error: unknown) => never {
  return (error) => {
    throw new Error(`Laravel's sessions: ${messageOf(error).replaceAll(id, '[session id]')}`)
  }
}

export function sessionFinder(settings: Settings, decrypt: Decrypt): FindSession {
  const { idle, encrypt } = settings
  const handler = handlerFor(settings)
  const interval = Math.min(MINUTE, idle / 4)
  const touchedAt = new Map<string, number>()

  /** Requests that arrive together all read the old time. The first writes for them all. */
  async function touch(id: string, now: number): Promise<void> {
    if (now - (touchedAt.get(id) ?? -Infinity) < interval) return
    if (touchedAt.size >= MAX_REMEMBERED) touchedAt.clear()
    touchedAt.set(id, now)
    await handler.touch(id, now).catch(failure(id))
  }

  function decrypted(payload: Buffer): Buffer | undefined {
    const plain = decrypt(payload.toString('latin1'))
    return plain && unserializeString(plain)
  }

  return async (id, now) => {
    if (!SESSION_ID.test(id)) return undefined
    const stored = await handler.read(id, now).catch(failure(id))
    const isLive = stored !== undefined && stored.lastActivity >= wholeSeconds(now) - idle
    if (!isLive) return undefined
    const payload = encrypt ? decrypted(stored.payload) : stored.payload
    const attributes = payload && readAttributes(payload)
    return attributes && { attributes, touch: now - stored.lastActivity >= interval ? () => touch(id, now) : undefined }
  }
}
