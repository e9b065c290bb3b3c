// Puts our own sessions and the app's `guards` in a row, and settles which of them makes logins.

import { mergeDirectories } from '../../sessions/directory.ts'
import type { SessionDirectory } from '../../sessions/session.ts'
import { badOption } from '../../values/option.ts'
import { DEFAULT_COOKIE } from '../browser/cookies.ts'
import type { RequestContext } from '../context.ts'
import type { HttpSettings } from '../options.ts'
import { systemBehindWrapper, systemFromGuard } from './from-guard.ts'
import { endOwnSessions, type OwnSessionParts, ownSessions } from './own.ts'
import type { BuiltInGuard, Lifetime, Logins, SessionSystem } from './system.ts'

export interface SessionSystems {
  /** In the order in which they are asked. */
  all: readonly SessionSystem[]
  /** Undefined where a guard has the name of one of our cookies and makes no logins itself. No cookie is then set. */
  logins: Logins | undefined
  /** The same, or an error that says why there is none. */
  requireLogins(): Logins
  /** Whether logins make sessions of our own. */
  areOurs: boolean
  /** Ends the sessions of every system that the request's cookies name. */
  endPresented(context: RequestContext): Promise<unknown>
  directory: SessionDirectory
}

export function createSessionSystems(
  settings: HttpSettings,
  parts: OwnSessionParts,
  lifetime: Lifetime,
): SessionSystems {
  const { guards, cookie } = settings
  const { runtime, sessions } = parts
  const others = guards.map((guard) => {
    const { builtIn } = guard as { builtIn?: BuiltInGuard }
    if (!builtIn) return systemFromGuard(guard, parts)
    const system = builtIn.makeSystem({ ...parts, lifetime })
    return guard.find === builtIn.find ? system : systemBehindWrapper(guard, builtIn, system, parts)
  })
  const [theirLogins, second] = others.flatMap((system) => system.logins ?? [])
  if (second) throw badOption('createSanctum option "guards"', 'may have one guard that makes logins, and no more')

  const theirNames = guards.flatMap((guard) => [guard.cookieName, guard.csrfName])
  const takenName = [cookie.name ?? DEFAULT_COOKIE, cookie.csrfName].find((name) => theirNames.includes(name))
  const own = ownSessions(parts, !theirLogins && !takenName)
  const all = [own, ...others]

  const logins: Logins | undefined =
    own.logins ??
    (theirLogins && {
      findCsrfToken: (context) => theirLogins.findCsrfToken(context),
      ensureCookies: (context, occasion) => theirLogins.ensureCookies(context, occasion),
      async start(context, login) {
        const started = await theirLogins.start(context, login)
        // A session of ours from before the switch is asked first, and would hide this login.
        return { ...started, handOut: () => endOwnSessions(sessions, context).then(started.handOut) }
      },
    })

  return {
    all,
    logins,
    areOurs: own.logins !== undefined,
    endPresented: (context) => Promise.all(all.map((system) => system.endPresented?.(context))),
    requireLogins() {
      if (logins) return logins
      throw badOption(
        'createSanctum option "cookie"',
        `must not use the name ${takenName} for logins here, since a guard does`,
      )
    },
    directory: mergeDirectories(
      all.flatMap((system) => system.directory ?? []),
      runtime,
    ),
  }
}
