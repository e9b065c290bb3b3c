import { guard } from '../../../guard.js'

export const GET = guard.auth((_request, auth) => Response.json(auth.user))
export const POST = GET
