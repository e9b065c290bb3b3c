import { sanctumSvelteKit } from 'sanctum-ts/sveltekit'
import { sanctum } from '../sanctum.js'

export const guard = sanctumSvelteKit(sanctum)
