import * as v from 'valibot'
import { abilityList } from '../tokens/options.ts'
import { positiveDuration } from '../values/duration.ts'
import { callback, feature, flag, group, type Parsed, text } from '../values/option.ts'

type AbilitiesFor = (user: object, deviceName: string) => readonly string[] | Promise<readonly string[]>

const PATH = 'must start with "/" and not end with one, such as "/api/user"'
const anyPath = v.pipe(v.string(PATH), v.regex(/^(\/[\w.~@-]+)*$/, PATH))
const path = (fallback: string) => v.optional(anyPath, fallback)
const confirmed = v.optional(positiveDuration)
const owners = v.optional(v.array(text, 'must be a list'))

export const routeOptions = {
  routes: group({
    prefix: path(''),
    csrfCookie: feature({ path: path('/sanctum/csrf-cookie') }, true),
    login: feature(
      {
        path: path('/login'),
        logoutPath: path('/logout'),
        challengePath: path('/two-factor-challenge'),
        fortify: flag(false),
      },
      false,
    ),
    logout: v.optional(v.lazy(() => feature({ path: v.optional(anyPath) }, false))),
    confirmPassword: feature(
      {
        path: path('/user/confirm-password'),
        statusPath: path('/user/confirmed-password-status'),
        timeout: v.optional(positiveDuration, '3h'),
      },
      false,
    ),
    mobileToken: feature(
      {
        path: path('/api/sanctum/token'),
        json: flag(false),
        abilities: v.optional(v.union([abilityList, callback<AbilitiesFor>()], 'must be a list or a function'), ['*']),
        expiresIn: v.optional(positiveDuration),
        deviceName: v.optional(text),
        refresh: v.optional(v.boolean('must be true or false')),
      },
      false,
    ),
    refresh: feature({ path: path('/api/sanctum/refresh') }, false),
    user: feature({ path: path('/api/user'), owners }, false),
    tokens: feature(
      { path: path('/api/tokens'), owners, allowTokens: flag(false), update: flag(false), confirmed },
      false,
    ),
    sessions: feature({ path: path('/api/sessions'), owners, confirmed }, false),
    broadcasting: feature(
      { path: path('/api/broadcasting/auth'), userPath: path('/api/broadcasting/user-auth') },
      false,
    ),
  }),
}

export type RouteSettings = Parsed<typeof routeOptions>['routes']

/** The settings of a group of routes that is on. */
export type On<Name extends keyof RouteSettings> = Exclude<RouteSettings[Name], false>
