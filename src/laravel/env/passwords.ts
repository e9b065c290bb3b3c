// What Laravel's hashing and Fortify ask of a login by password.
import { Code, isBranch } from '../../env/config.ts'
import { withoutUnset } from '../../env.ts'
import type { PasswordOptions } from '../../options.ts'
import { badOption } from '../../values/option.ts'
import { hasSecret } from '../fortify.ts'
import { type LaravelApp, refuse } from './app.ts'

const ALGORITHMS = { bcrypt: 'bcrypt', argon: 'argon2i', argon2id: 'argon2id' } as const

const FORTIFY_KEYS = `guard username pipelines middleware features lowercase_usernames limiters auth_middleware
  passwords passkeys email views home prefix domain paths redirects`

const FORTIFY_ACTION = /^Laravel\\Fortify\\Actions\\/

function hashingOf(app: LaravelApp): PasswordOptions {
  app.refuseUnknown('hashing', 'driver bcrypt argon rehash_on_login')
  const driver = app.text('hashing.driver', 'HASH_DRIVER') ?? 'bcrypt'
  if (!Object.hasOwn(ALGORITHMS, driver)) {
    throw badOption("Laravel's hash driver", `must be bcrypt, argon or argon2id, not ${driver} ("hashing.driver")`)
  }
  const algorithm = ALGORITHMS[driver as keyof typeof ALGORITHMS]
  const rehash = app.flag('hashing.rehash_on_login')
  if (algorithm === 'bcrypt') {
    app.refuseUnknown('hashing.bcrypt', 'rounds verify limit')
    return { cost: app.number('hashing.bcrypt.rounds', 'BCRYPT_ROUNDS'), rehash }
  }
  app.refuseUnknown('hashing.argon', 'memory time threads verify')
  const argon2 = withoutUnset({
    memory: app.number('hashing.argon.memory', 'ARGON_MEMORY'),
    time: app.number('hashing.argon.time', 'ARGON_TIME'),
    threads: app.number('hashing.argon.threads', 'ARGON_THREADS'),
  })
  return { algorithm, argon2, rehash }
}

/** Whether Fortify may ask anyone for a second factor. In doubt, it may. */
export function mayChallenge(app: LaravelApp): boolean {
  const features = app.value('fortify.features')
  // Fortify's own default is a second factor without confirmation.
  if (features === undefined)
    return !app.hasConfig || app.value('fortify') !== undefined || app.hasPackage('laravel/fortify')
  return (isBranch(features) ? Object.values(features) : [features]).some((feature) => {
    if (!(feature instanceof Code)) return String(feature).includes('two-factor-authentication')
    return !/^[\w\\]*Features::(?!twoFactorAuthentication)\w+\([^()]*\)$/.test(feature.text)
  })
}

/** Whether it may also ask a user who has a secret and has never confirmed it. */
export const challengesUnconfirmed = (app: LaravelApp): boolean =>
  app.setting('fortify-options.two-factor-authentication.confirm') !== true && mayChallenge(app)

export function passwordsOf(app: LaravelApp): PasswordOptions {
  return withoutUnset({ ...hashingOf(app), needsSecondFactor: challengesUnconfirmed(app) ? hasSecret : undefined })
}

/** For an app whose built-in routes take passwords. They would skip whatever else Fortify's login checks. */
export function checkFortifyLogin(app: LaravelApp, guard: string | undefined, loginColumn: string | undefined): void {
  const theirs = app.text('fortify.guard') ?? guard
  if (guard && theirs !== guard) {
    refuse('fortify.guard', `Fortify logs in to the guard ${theirs}, and Sanctum asks ${guard}`, `'${guard}'`)
  }
  app.refuseUnknown('fortify', FORTIFY_KEYS)
  const username = app.text('fortify.username') ?? loginColumn
  if (loginColumn && username !== loginColumn) {
    refuse('fortify.username', `people log in by ${username}. Give sqlUsers that loginField`, `'${loginColumn}'`)
  }
  const isPlain = {
    'fortify.pipelines.login': () =>
      (app.list('fortify.pipelines.login') ?? []).every((step) => FORTIFY_ACTION.test(step)),
    'fortify.middleware': () => (app.list('fortify.middleware') ?? []).every((name) => ['web', 'api'].includes(name)),
    'code.authenticateUsing': () => !app.flag('code.authenticateUsing'),
    'code.authenticateThrough': () => !app.flag('code.authenticateThrough'),
  }
  for (const [path, test] of Object.entries(isPlain)) {
    if (!test()) refuse(path, "Fortify's login runs code of the app's own, which a login here would skip", 'null')
  }
}
