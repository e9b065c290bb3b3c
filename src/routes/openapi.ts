// Describes the built-in routes that are switched on: https://spec.openapis.org/oas/v3.1.0
import { DEFAULT_COOKIE } from '../http/browser/cookies.ts'
import type { Instance } from '../http/instance.ts'
import type { Route } from '../http/router.ts'
import { loginFieldOf } from '../passwords/login-name.ts'
import { type Operation, operationsFor } from './openapi-operations.ts'
import { named, object, SCHEMAS, type Schema, text } from './openapi-schemas.ts'
import type { RouteSettings } from './options.ts'

/** An OpenAPI 3.1 document, as plain data. */
export interface OpenApiDocument {
  /** The version of OpenAPI. */
  openapi: string
  /** Replace it with your app's title and version. */
  info: { title: string; version: string }
  /** The operations, by path and then by method. */
  paths: Record<string, Record<string, object>>
  /** The schemas and security schemes that `paths` refers to. */
  components: { schemas: Record<string, object>; securitySchemes: Record<string, object> }
}

const MEANINGS: Record<number, string> = {
  400: 'The body cannot be read.',
  401: 'There is no valid credential.',
  403: 'The credential may not do this.',
  404: 'There is no such token.',
  413: 'The body is too large.',
  415: 'The body is of an unknown type.',
  419: 'The CSRF check failed.',
  422: 'A field is invalid, or the password does not let the user in.',
  423: 'The password must be confirmed first.',
  429: 'There were too many tries. See Retry-After.',
  503: 'The store is down.',
}

const asJson = (schema: Schema): object => ({ 'application/json': { schema } })

const CHALLENGE = {
  description: 'The second factor is needed.',
  content: asJson(object({ two_factor: { const: true } })),
}

function refusalsOf({ takes, input, query, refusals = [] }: Operation, { method }: Route): number[] {
  return [
    ...(input ? [400, 413, 415] : []),
    ...(input || query ? [422] : []),
    ...(takes ? [401] : []),
    ...(takes && method !== 'GET' ? [419] : []),
    ...refusals,
    503,
  ]
}

function describe(operation: Operation, route: Route): object {
  const { summary, takes = [], input, query = {}, status, output } = operation
  const parameters = [
    ...(route.path.endsWith('/:id') ? [{ name: 'id', in: 'path', required: true, schema: text }] : []),
    ...Object.entries(query).map(([name, schema]) => ({ name, in: 'query', schema })),
  ]
  const content = output === text ? { 'text/plain': { schema: text } } : output && asJson(output)
  const refusals = refusalsOf(operation, route).map((code) => [
    code,
    { description: MEANINGS[code], content: asJson(named('Refusal')) },
  ])
  return {
    operationId: route.name,
    summary,
    security: takes.map((scheme) => ({ [`sanctum_${scheme}`]: [] })),
    ...(parameters.length > 0 && { parameters }),
    ...(input && {
      requestBody: {
        required: true,
        content: { ...asJson(input), 'application/x-www-form-urlencoded': { schema: input } },
      },
    }),
    responses: {
      ...(operation.mayChallenge && { 200: CHALLENGE }),
      [status]: { description: 'Done.', ...(content && { content }) },
      ...Object.fromEntries(refusals),
    },
  }
}

export function openApi({ router, owners, settings, secondFactor }: Instance, on: RouteSettings): OpenApiDocument {
  const operations = operationsFor(on, loginFieldOf(owners.users), secondFactor.isOn)
  const paths: OpenApiDocument['paths'] = {}
  for (const route of router.list) {
    const path = route.path.replace(/:id$/, '{id}')
    paths[path] = { ...paths[path], [route.method.toLowerCase()]: describe(operations[route.name] as Operation, route) }
  }

  const { name, domain, csrfName } = settings.cookie
  const prefix = name || domain ? '' : ' On HTTPS its name starts with __Host-.'
  const securitySchemes = {
    sanctum_token: { type: 'http', scheme: 'bearer' },
    sanctum_session: {
      type: 'apiKey',
      in: 'cookie',
      name: name ?? DEFAULT_COOKIE,
      description: `The cookie of a login, from a first-party page.${prefix} A login and each write need the value of the ${csrfName} cookie in the X-XSRF-TOKEN header.`,
    },
  }
  const info = { title: 'Authentication', version: '1' }
  // A copy with no shared parts, so that the app may change it.
  return JSON.parse(
    JSON.stringify({ openapi: '3.1.0', info, paths, components: { schemas: SCHEMAS, securitySchemes } }),
  )
}
