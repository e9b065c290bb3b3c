import { sanctumNext } from 'sanctum-ts/next'
import { sanctum } from './sanctum.js'

export const guard = sanctumNext(sanctum)
