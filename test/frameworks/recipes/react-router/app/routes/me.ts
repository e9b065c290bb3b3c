import { guard } from '../guard.server.js'

export const loader = guard.auth((_args, auth) => Response.json({ name: auth.user.name }))
export const action = loader
