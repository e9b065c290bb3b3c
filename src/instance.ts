// Puts one instance together from its options.

import * as v from 'valibot'
import { createChannels } from './broadcasting/channels.ts'
import { pusherOptions } from './broadcasting/pusher.ts'
import { createData, dataOptions } from './data/data.ts'
import type { Instance as BelowRoutes } from './http/instance.ts'
import { httpOptions } from './http/options.ts'
import { createRouter } from './http/router.ts'
import { FROM_SESSION_LIFETIME } from './http/sessions/system.ts'
import { createSessionSystems } from './http/sessions/systems.ts'
import { createOwners, ownerOptions } from './owners/owners.ts'
import { createProofs } from './owners/proofs.ts'
import { createRevocations } from './owners/revocations.ts'
import { createWatch } from './owners/watch.ts'
import { createGuesses } from './passwords/guesses.ts'
import { passwordOptions } from './passwords/options.ts'
import { createPasswords } from './passwords/passwords.ts'
import { createSecondFactor, secondFactorOptions } from './passwords/second-factor.ts'
import { routeOptions } from './routes/options.ts'
import { addRoutes } from './routes/routes.ts'
import { createRuntime, runtimeOptions } from './runtime/runtime.ts'
import { createSessions, sessionOptions } from './sessions/sessions.ts'
import { createTickets } from './tickets/tickets.ts'
import { tokenOptions } from './tokens/options.ts'
import { createTokens } from './tokens/tokens.ts'
import { badOption, group, having, parseOptions } from './values/option.ts'

/** Registered, so that it holds even where a bundler has loaded this package twice. */
export const INSTANCE = Symbol.for('sanctum-ts.instance')

const schema = group({
  ...dataOptions,
  beside: v.optional(having<object>(['settle'], 'must be what fromLaravel() gave')),
  broadcasting: v.optional(v.strictObject(pusherOptions)),
  ...ownerOptions,
  ...runtimeOptions,
  ...tokenOptions,
  ...sessionOptions,
  ...passwordOptions,
  ...secondFactorOptions,
  ...httpOptions,
  ...routeOptions,
})

type Settings = v.InferOutput<typeof schema>

/** Above the routes, their settings can be seen too. */
export type Instance = BelowRoutes & { settings: Settings }

/** Options that are each valid, but need something that is not there. */
function checkNeeds({
  store,
  idleExpiration,
  trackLastUsed,
  refresh,
  passwords,
  routes,
  secondFactor,
}: Settings): void {
  const needsNotes = (): string | false => !store.notes && 'a store with notes'
  const needsUndo = (): string | false => !store.throttles.undo && 'a store with throttles.undo'
  const editsTokens = routes.tokens === false ? false : routes.tokens.update
  const unmet = {
    idleExpiration: idleExpiration !== Infinity && !trackLastUsed && 'trackLastUsed',
    'refresh.grace': refresh.grace > 0 && needsNotes(),
    'refresh.endOnPasswordChange': refresh.endOnPasswordChange && needsNotes(),
    'routes.confirmPassword': routes.confirmPassword && needsNotes(),
    'routes.tokens.update': editsTokens && !store.tokens.update && 'a store with tokens.update',
    'passwords.accountThrottle': passwords.accountThrottle && (needsNotes() || needsUndo()),
    secondFactor: secondFactor && ((!store.tickets && 'a store with tickets') || needsUndo()),
    'passwords.addressThrottle': passwords.addressThrottle && needsUndo(),
  }
  for (const [option, need] of Object.entries(unmet)) {
    if (need) throw badOption(`createSanctum option "${option}"`, `needs ${need}`)
  }
}

export function createInstance(given: unknown): Instance {
  const options: unknown = Object(given).beside?.settle?.(given) ?? given
  const settings = parseOptions(schema, options, 'createSanctum')
  checkNeeds(settings)

  const runtime = createRuntime(settings)
  const data = createData(settings, runtime)
  const owners = createOwners(settings, { data, runtime })
  const revocations = createRevocations(data, runtime)
  const proofs = createProofs(owners, revocations)
  const sessions = createSessions(settings.session, owners, data, runtime)
  const guesses = createGuesses(settings.passwords, !settings.users.madeBy, data, runtime)
  const lifetime = { idle: settings.session.idle, isLaravels: FROM_SESSION_LIFETIME in Object(Object(options).session) }

  const instance = {
    settings,
    runtime,
    owners,
    data,
    revocations,
    proofs,
    sessions,
    sessionSystems: createSessionSystems(settings, { sessions, owners, data, runtime }, lifetime),
    tokens: createTokens(settings, owners, data, runtime),
    passwords: createPasswords({
      settings: settings.passwords,
      users: owners.users,
      guesses,
      revocations,
      proofs,
      runtime,
    }),
    secondFactor: createSecondFactor(settings, owners.users, data.throttle, runtime),
    tickets: createTickets(data, owners, revocations, runtime),
    watch: createWatch(runtime),
    channels: createChannels(),
    router: createRouter(),
  }
  addRoutes(instance, settings.routes, settings.broadcasting)
  return instance
}

/** Writes what is pending. */
export const flush = ({ data }: Instance): Promise<void> => data.close()

/** The inside of what `createSanctum` returned, for adapters, test helpers and the command. */
export function instanceOf(sanctum: object): Instance {
  const instance = (sanctum as { [INSTANCE]?: Instance } | undefined)?.[INSTANCE]
  if (!instance) throw badOption('the first argument', 'must be what createSanctum() returned')
  return instance
}
