import type { APIContext, MiddlewareNext } from 'astro'
import { guard } from './guard.js'

export const onRequest = guard.middleware((_context: APIContext, next: MiddlewareNext) => next())
