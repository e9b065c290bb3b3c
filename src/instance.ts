// Puts one instance together from its options.
import * as v from 'valibot'
import { createChannels } from './broadcasting/channels.ts'
import { pusherOptions } from './broadcasting/pusher.ts'
import { DEFAULT_COOKIE } from './http/browser/cookies.ts'
import type { Core } from './http/core.ts'
import { httpOptions } from './http/options.ts'
import { createOwners, ownerOptions } from './owners/owners.ts'
import { createPasswords, passwordOptions } from './passwords/passwords.ts'
import { routeOptions } from './routes/options.ts'
import { createRouter, type Router } from './routes/router.ts'
import { createRuntime, runtimeOptions, withDeadline } from './runtime/runtime.ts'
import { createThrottle } from './runtime/throttle.ts'
import { Sessions, sessionOptions } from './sessions/sessions.ts'
import type { Store } from './stores/store.ts'
import { Issuer } from './tokens/issue.ts'
import { tokenOptions } from './tokens/options.ts'
import { createFamilies } from './tokens/refresh.ts'
import { Tokens } from './tokens/tokens.ts'
import { badOption, group, having, parseOptions } from './values/option.ts'

/** Registered, so that it holds even where a bundler has loaded this package twice. */
export const INSTANCE = Symbol.for('sanctum-ts.instance')

const schema = group({
  store: having<Store>(['tokens', 'sessions', 'families', 'throttles'], 'must be a store, such as sqlStore(db)'),
  broadcasting: v.optional(v.strictObject(pusherOptions)),
  ...ownerOptions,
  ...runtimeOptions,
  ...tokenOptions,
  ...sessionOptions,
  ...passwordOptions,
  ...httpOptions,
  ...routeOptions,
})

export interface Instance extends Core {
  settings: v.InferOutput<typeof schema>
  router: Router
}

export function createInstance(options: unknown): Instance {
  const settings = parseOptions(schema, options, 'createSanctum')
  if (settings.idleExpiration !== Infinity && !settings.trackLastUsed) {
    throw badOption('createSanctum option "idleExpiration"', 'needs trackLastUsed')
  }

  const runtime = createRuntime(settings)
  const store = {
    tokens: withDeadline(settings.store.tokens, runtime),
    families: withDeadline(settings.store.families, runtime),
  }
  const owners = createOwners(settings, runtime)
  const throttle = createThrottle(withDeadline(settings.store.throttles, runtime), runtime)
  const tokens = new Tokens(settings, store.tokens, owners, runtime)
  const issuer = new Issuer(settings, store, tokens, runtime)
  const taken = settings.guards.flatMap((guard) => [guard.cookieName, guard.csrfName])

  const core = {
    settings,
    cededCookie: [settings.cookie.name ?? DEFAULT_COOKIE, settings.cookie.csrfName].find((name) =>
      taken.includes(name),
    ),
    runtime,
    callGuard: runtime.caller(),
    owners,
    throttle,
    tokens,
    issuer,
    families: createFamilies({ settings, store, owners, tokens, issuer, runtime }),
    sessions: new Sessions(settings.session, withDeadline(settings.store.sessions, runtime), owners, runtime),
    passwords: createPasswords(settings.passwords, owners.users, throttle, runtime),
    channels: createChannels(),
  }
  return { ...core, router: createRouter(core, settings.routes, settings.broadcasting) }
}

/** Writes what is pending. */
export async function flush({ tokens, sessions }: Instance): Promise<void> {
  await Promise.all([tokens.activity.flush(), sessions.activity.flush()])
}

/** The inside of what `createSanctum` returned, for adapters, test helpers and the command. */
export function instanceOf(sanctum: object): Instance {
  const instance = (sanctum as { [INSTANCE]?: Instance } | undefined)?.[INSTANCE]
  if (!instance) throw badOption('the first argument', 'must be what createSanctum() returned')
  return instance
}
