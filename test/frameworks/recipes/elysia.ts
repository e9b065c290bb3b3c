import { Elysia } from 'elysia'
import { sanctumFetch } from 'sanctum-ts/fetch'
import { sanctum } from './sanctum.js'

const guard = sanctumFetch(sanctum)
const app = new Elysia()

// Bun's server is passed beside the request, since it knows the client's address.
app.wrap((handle) => {
  const guarded = guard.middleware<Request, [server: unknown]>((request) => (handle as CallableFunction)(request))
  return (request: Request) => guarded(request, app.server)
})

app
  .macro('authenticated', {
    async resolve({ request, status }) {
      const { auth, refusal } = await guard.check(request)
      return auth ? { auth } : status(refusal.status, refusal)
    },
  })
  .all('/api/me', ({ auth }) => ({ name: auth.user.name }), { authenticated: true })
  .listen({ hostname: 'localhost', port: Number(process.env.PORT) })
