import type { Request } from 'express'
import type { FastifyRequest } from 'fastify'
import 'sanctum-ts/nest'
import { exactly } from './sanctum.js'

export function show(request: Request, other: FastifyRequest) {
  for (const { auth } of [request, other]) {
    if (auth.ownerType === 'App\\Models\\User') exactly<string>()(auth.user.name)
  }
}
