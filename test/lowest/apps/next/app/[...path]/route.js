import { guard } from '../../guard.js'

export const GET = guard.middleware()
export const POST = guard.middleware()
