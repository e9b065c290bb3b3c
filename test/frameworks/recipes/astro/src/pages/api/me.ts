import { guard } from '../../guard.js'

export const ALL = guard.auth((_context, auth) => Response.json({ name: auth.user.name }))
