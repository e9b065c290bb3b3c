import { guard } from '#lib/server/sanctum.ts'

export const handle = guard.handle
