import { guard } from './guard.js'

export const handle = guard.handle
