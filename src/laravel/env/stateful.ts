// Sanctum's list of first-party hosts.
import { Code } from '../../env/config.ts'
import { envText, envValue } from '../../env/variables.ts'
import { fromEnv } from '../../env.ts'
import { currentRequestHost, type OriginRule, parseOrigin } from '../../http/browser/origins.ts'
import type { LaravelApp } from './app.ts'

const PATH = 'sanctum.stateful'
const VARIABLE = 'SANCTUM_STATEFUL_DOMAINS'
const DEVELOPMENT = 'localhost,localhost:3000,127.0.0.1,127.0.0.1:8000,::1'

// The expression that Sanctum publishes is recognised, not run. So are the parts of its default, and Breeze's.
const FROM_VARIABLE = /^explode\(',',(?:\(string\))?env\('SANCTUM_STATEFUL_DOMAINS'(?:,(.*?))?,?\),?\)$/s
const hostIn = (name: string): string => `env('${name}')?','.parse_url(env('${name}'),PHP_URL_HOST):''`
const STOCK_PARTS = [`'${DEVELOPMENT}'`, 'Sanctum::currentApplicationUrlWithPort()', hostIn('APP_URL')]
const FRONT_END = hostIn('FRONTEND_URL')

const ofVariables = (app: LaravelApp): string[] => fromEnv(app.env).stateful as string[]

function ofCode(app: LaravelApp, { text }: Code): string[] | undefined {
  const [isKnown, fallback = "''"] = FROM_VARIABLE.exec(text) ?? []
  if (!isKnown) return undefined
  if (envValue(app.env, VARIABLE) !== undefined) return ofVariables(app)
  if (/^'[^']*'$/.test(fallback)) return fallback.slice(1, -1).split(',')
  const rest = [...STOCK_PARTS, FRONT_END].reduce((left, part) => left.replace(part, ''), fallback)
  if (!fallback.includes(DEVELOPMENT) || !/^sprintf\('(%s)+',+\)$/.test(rest)) return undefined
  const frontEnd = fallback.includes(FRONT_END) && parseOrigin(envText(app.env, 'FRONTEND_URL') ?? '')?.hostname
  return [...ofVariables(app), ...(frontEnd ? [frontEnd] : [])]
}

function entriesOf(app: LaravelApp): string[] | undefined {
  const value = app.value(PATH)
  if (value instanceof Code) return ofCode(app, value)
  if (value === undefined) return ofVariables(app)
  if (Object.values(Object(value)).some((entry) => entry instanceof Code)) return undefined
  const listed = (app.list(PATH) ?? []).join(',')
  // Here a listed host also gets CORS with credentials, which no page on localhost should have in production.
  const isDefault = app.isResolved && app.own('app.env') === 'production' && listed.startsWith(DEVELOPMENT)
  return listed.slice(isDefault ? DEVELOPMENT.length : 0).split(',')
}

/** Undefined if only PHP can work it out. */
export function statefulOf(app: LaravelApp): OriginRule[] | undefined {
  return entriesOf(app)
    ?.filter(Boolean)
    .map((entry) => (entry === '__SANCTUM_CURRENT_REQUEST_HOST__' ? currentRequestHost() : entry))
}
