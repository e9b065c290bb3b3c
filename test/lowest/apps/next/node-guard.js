import { sanctumNode } from 'sanctum-ts/node'
import { sanctum } from './sanctum.js'

export const guard = sanctumNode(sanctum)
