import { guard } from '@/sanctum.config'

export const proxy = guard.proxy()
