import 'sanctum-ts/client'
import 'sanctum-ts/laravel'
import 'sanctum-ts/redis'
import { fromEnv, memoryStore } from 'sanctum-ts'
import { sanctumFetch } from 'sanctum-ts/fetch'
import { sanctumNode } from 'sanctum-ts/node'
import { actingAs, storeSuite } from 'sanctum-ts/testing'
import { exactly, sanctum, type User } from './sanctum.js'

declare const user: User

export const options = fromEnv()
export const suite = storeSuite(memoryStore)
export const headers = actingAs(sanctum, user, ['check-status'])
export const createToken = () => sanctum.createToken(user, 'ci')
export const verify = (token: string) => sanctum.verifyToken(token, { owners: ['device'] })
export const prune = () => sanctum.pruneExpired()
export const tokens = sanctum.tokens(user)
export const sessions = sanctum.sessions(user)
export const devices = sanctum.owner('device')

export const guard = sanctumFetch(sanctum)
export const POST = guard.middleware()
export const GET = guard.auth((_, auth) => Response.json(exactly<User>()(auth.user)))

export const nodeGuard = sanctumNode(sanctum)
export const listener = nodeGuard.auth((_req, _res, auth) => exactly<User>()(auth.user))
