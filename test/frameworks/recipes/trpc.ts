import { createServer, type IncomingMessage } from 'node:http'
import { initTRPC, TRPCError } from '@trpc/server'
import { createHTTPHandler } from '@trpc/server/adapters/standalone'
import { sanctumNode } from 'sanctum-ts/node'
import { sanctum } from './sanctum.js'

const guard = sanctumNode(sanctum)
const createContext = ({ req }: { req: IncomingMessage }) => guard.check(req)
const t = initTRPC.context<Awaited<ReturnType<typeof createContext>>>().create()

const protectedProcedure = t.procedure.use(({ ctx, next }) => {
  if (ctx.auth) return next({ ctx: { auth: ctx.auth } })
  const code = ctx.refusal?.status === 401 ? 'UNAUTHORIZED' : 'FORBIDDEN'
  throw new TRPCError({ code, message: ctx.refusal?.reason })
})

const router = t.router({
  greet: t.procedure.query(({ ctx }) => `Hello, ${ctx.auth?.user.name ?? 'guest'}`),
  order: protectedProcedure.mutation(({ ctx }) => `Ordered for ${ctx.auth.user.name}`),
})

export const server = createServer(guard.middleware(createHTTPHandler({ router, createContext })))
