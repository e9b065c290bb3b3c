import { expect, test, vi } from 'vitest'
import { createApp } from '../support/app.ts'

// Next.js bundles the package once for pages and once for routes, and apps share one instance between them.
test('an adapter from a second copy of the package still knows a refusal for one', async () => {
  const { sanctum, alice } = createApp()
  vi.resetModules()
  const guard = (await import('sanctum-ts/fetch')).sanctumFetch(sanctum)
  const request = new Request('http://localhost/', { headers: { authorization: 'Bearer 1|wrong' } })
  expect(await guard.attempt(request, alice.email, 'wrong')).toBeNull()
  expect((await guard.auth(() => new Response())(request)).status).toBe(401)
  expect((await guard.middleware(() => sanctum.createToken(alice, ''))(request)).status).toBe(422)
})
