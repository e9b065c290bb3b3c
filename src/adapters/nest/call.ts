// Finds the HTTP request behind a call of a controller or a GraphQL resolver.
import type { IncomingMessage, ServerResponse } from 'node:http'
import type { ArgumentsHost } from '@nestjs/common'
import type { FastifyReply } from 'fastify'
import { badOption } from '../../values/option.ts'

/** Express's request, or Fastify's. */
type NestRequest = (IncomingMessage | { raw: IncomingMessage }) & { auth?: unknown; res?: ServerResponse }

export interface Call {
  request: NestRequest
  response: ServerResponse | FastifyReply | undefined
  /** Stands for this call alone. One GraphQL request calls many resolvers, and one socket carries many requests. */
  key: object
}

export const isGraphql = (host: ArgumentsHost): boolean => host.getType<string>() === 'graphql'

const isRequest = (value: unknown): value is NestRequest => {
  const { raw = value } = Object(value)
  return Array.isArray(raw?.rawHeaders)
}

function resolverCall(host: ArgumentsHost): Call {
  // A resolver's arguments end with these two. Apollo Federation's reference resolvers have fewer before them.
  const [context, info] = host.getArgs().slice(-2)
  // A subscription's context has the request that opened the socket.
  const request = [context?.req, context?.request, context?.req?.extra?.request, context?.extra?.request].find(
    isRequest,
  )
  if (!request) throw badOption('the GraphQL context', 'must have the HTTP request as "req"')
  return { request, response: request.res, key: info }
}

/** A gateway's or a microservice's arguments are no request, so they give nothing. */
export function callOf(host: ArgumentsHost): Call | undefined {
  if (isGraphql(host)) return resolverCall(host)
  if (host.getType() !== 'http') return undefined
  const request = host.switchToHttp().getRequest<NestRequest>()
  return { request, response: host.switchToHttp().getResponse(), key: request }
}
