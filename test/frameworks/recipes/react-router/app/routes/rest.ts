import { guard } from '../guard.server.js'

export const loader = guard.middleware()
export const action = guard.middleware()
