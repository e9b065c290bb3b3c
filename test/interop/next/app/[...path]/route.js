import { guard } from '../../sanctum.js'

export const GET = guard.middleware()
export const POST = guard.middleware()
