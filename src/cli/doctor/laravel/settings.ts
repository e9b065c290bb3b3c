// Compares an instance with what the running Laravel app says of itself, where no trial session or token would show it.
import type { Instance } from '../../../instance.ts'
import type { LaravelApp } from '../../../laravel/env/app.ts'
import { challengesUnconfirmed } from '../../../laravel/env/passwords.ts'
import type { Reader } from '../../../laravel/reader.ts'
import { MINUTE } from '../../../values/duration.ts'
import { type Finding, fault, warning } from '../finding.ts'

const STALE = 'If fromLaravel reads a snapshot, take a new one.'

/** A longer limit here lets in what Laravel refuses. A shorter one only surprises. */
function compareLimit(path: string, theirs: number | undefined, ours: number, option: string): Finding[] {
  const limit = theirs ? theirs * MINUTE : Infinity
  if (ours === limit) return []
  const inWords = (time: number): string => (time === Infinity ? 'no limit' : `${time / MINUTE} minutes`)
  const message = `Laravel's ${path} is ${inWords(limit)}, and this side has ${inWords(ours)}.`
  return [(ours > limit ? fault : warning)('laravel', message, `Set ${option} to the same. ${STALE}`)]
}

function compareGuard({ settings, sessions }: Reader, laravel: LaravelApp): Finding[] {
  const asked = laravel.list('sanctum.guard') ?? ['web']
  const message = `Laravel's sanctum.guard does not list ${settings.guard}, whose logins this side accepts.`
  const defaultGuard = laravel.text('auth.defaults.guard')
  const misses = settings.login && sessions.hasIndex && settings.guard === settings.defaultGuard
  return [
    ...(asked.includes(settings.guard) ? [] : [(asked.length > 0 ? warning : fault)('laravel', message, STALE)]),
    ...(misses && defaultGuard !== settings.guard
      ? [
          fault(
            'laravel',
            `Laravel's auth.defaults.guard is ${defaultGuard}, so revokeAll misses sessions.`,
            'Set defaultGuard.',
          ),
        ]
      : []),
    ...compareLimit('session.lifetime', laravel.number('session.lifetime'), sessions.idle, 'idle'),
  ]
}

function compareUserType({ owners }: Instance, readers: Reader[], laravel: LaravelApp): Finding[] {
  const guard = readers.find(({ settings }) => !settings.ownerType)?.settings.guard ?? 'web'
  const provider = laravel.own(`auth.guards.${guard}.provider`) ?? 'users'
  const type = laravel.text(`code.providers.${provider}.morph_class`)
  if (!type || owners.types.includes(type)) return []
  const names = [...new Set([type, ...owners.users.names])].map((name) => `'${name.replaceAll('\\', '\\\\')}'`)
  const message = `Laravel files its users' tokens under the type ${type}, and this side under ${owners.users.type}.`
  return [fault('laravel', message, `Set userType: [${names.join(', ')}].`)]
}

function compareSecondFactor({ settings }: Instance, laravel: LaravelApp): Finding[] {
  const takesPasswords = settings.routes.login || settings.routes.mobileToken
  const decidesItself = settings.passwords.needsSecondFactor || settings.secondFactor
  if (!takesPasswords || decidesItself || !challengesUnconfirmed(laravel)) return []
  const message = "Fortify's second factor has no confirm option, and this side lets such users in by password alone."
  return [fault('laravel', message, `Use fromLaravel, or set passwords.needsSecondFactor. ${STALE}`)]
}

export function compareSettings(instance: Instance, readers: Reader[], laravel: LaravelApp): Finding[] {
  return [
    ...compareLimit(
      'sanctum.expiration',
      laravel.number('sanctum.expiration'),
      instance.settings.expiration,
      'expiration',
    ),
    ...readers.flatMap((reader) => compareGuard(reader, laravel)),
    ...compareUserType(instance, readers, laravel),
    ...compareSecondFactor(instance, laravel),
  ]
}
