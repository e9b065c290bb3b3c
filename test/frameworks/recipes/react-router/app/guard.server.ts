import { sanctumFetch } from 'sanctum-ts/fetch'
import { sanctum } from './sanctum.js'

export const guard = sanctumFetch(sanctum)
