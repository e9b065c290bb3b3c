// Whether an instance and a Laravel app can read each other's sessions and tokens. It is tried, not inferred.
import { existsSync } from 'node:fs'
import { join } from 'node:path'
import { readDotenv } from '../../../env/files.ts'
import type { Instance } from '../../../instance.ts'
import { type LaravelApp, readLaravelApp } from '../../../laravel/env/app.ts'
import type { Beside } from '../../../laravel/env/from-laravel.ts'
import { SETTINGS, type Settings } from '../../../laravel/options.ts'
import type { Reader } from '../../../laravel/reader.ts'
import { explain } from '../../failure.ts'
import { laravelFolderOf } from '../../laravel.ts'
import { INHERITED, type Php, phpOf, takeSnapshot } from '../../php.ts'
import type { Flags } from '../../source.ts'
import { type Finding, fault, warning } from '../finding.ts'
import { READ_AND_REMOVE, type Read, WRITE, type Written } from './exchange.ts'
import { openStoredSession, proveSession, readerOf } from './sessions.ts'
import { compareSettings } from './settings.ts'
import { proveToken } from './tokens.ts'

const HOW_TO_PROVE =
  "Run doctor where Laravel's PHP runs: in its folder, or with --config and its --dotenv, or with --php for a container."

async function exchange(php: Php, instance: Instance, readers: Reader[], laravel: LaravelApp): Promise<Finding[]> {
  const sessions = readers.map((reader) => proveSession(reader, laravel))
  const token = await proveToken(instance, laravel)
  const orders = { sessions: sessions.map(({ order }) => order), token: token.order }
  try {
    const written = await php<Written>(WRITE, orders)
    for (const [at, session] of sessions.entries()) await session.answer(written.sessions[at])
    await token.answer(written.token)
    const read = await php<Read>(READ_AND_REMOVE, orders)
    return [...sessions.map((session, at) => session.judge(read.sessions[at])), token.judge(read.token)]
  } finally {
    await Promise.all([...sessions, token].map((proof) => proof.remove()))
  }
}

/** PHP inherits this command's variables. If they are meant for Node alone, it agrees with Node for the wrong reason. */
function checkInherited(folder: string | undefined): Finding[] {
  const file = join(folder ?? '', '.env')
  const own = folder !== undefined && existsSync(file) ? readDotenv(file) : {}
  const differing = Object.keys(own).filter(
    (name) => /^(APP|SESSION|REDIS|CACHE|DB|SANCTUM)_/.test(name) && name in INHERITED && INHERITED[name] !== own[name],
  )
  if (differing.length === 0) return []
  const message = `Laravel was tried with ${differing.join(', ')} from this command's environment, and not from its .env.`
  return [warning('laravel', message, "Unless Laravel's server has the same variables, run doctor without them.")]
}

/** A step that fails is a finding, and the others still run. */
async function attempt(step: () => Finding[] | Promise<Finding[]>): Promise<Finding[]> {
  try {
    return await step()
  } catch (error) {
    return [fault('laravel', explain(error))]
  }
}

export async function checkBridge(instance: Instance, flags: Flags): Promise<Finding[]> {
  const beside = instance.settings.beside as Beside | undefined
  const guards: Settings[] = instance.settings.guards.flatMap((guard) => Reflect.get(guard, SETTINGS)?.() ?? [])
  const folder = (flags.dotenv && laravelFolderOf(flags)) || (beside?.folder ?? laravelFolderOf({}))
  if (!beside && guards.length === 0 && !folder && !flags.php) return []

  const readers = guards.map((settings) => readerOf(settings, instance))
  const php = phpOf(folder, flags.php)
  let snapshot: object
  try {
    snapshot = await takeSnapshot(php)
  } catch (error) {
    const message = `The bridge to Laravel is not proved, so a wrong key or time zone may go unseen. ${explain(error)}`
    return [warning('laravel', message, HOW_TO_PROVE), ...(await Promise.all(readers.map(openStoredSession)))]
  }

  const laravel = readLaravelApp({}, { snapshot, config: beside?.config })
  return [
    ...(flags.php ? [] : await attempt(() => checkInherited(folder))),
    ...(await attempt(() => exchange(php, instance, readers, readLaravelApp({}, { snapshot })))),
    ...(await attempt(() => compareSettings(instance, readers, laravel))),
    ...(await attempt(() => {
      beside?.withSnapshot(snapshot).settle(instance.settings)
      return []
    })),
  ]
}
