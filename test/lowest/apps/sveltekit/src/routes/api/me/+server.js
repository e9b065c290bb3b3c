import { guard } from '../../../guard.js'

export const GET = guard.auth((_event, auth) => Response.json(auth.user))
export const POST = GET
