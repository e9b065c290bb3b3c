// What the app's own callbacks may do wrong, on every adapter.
import { createSanctum, memoryStore } from 'sanctum-ts'
import { describe, expect, onTestFinished, test } from 'vitest'
import { createPeople } from '../support/app.ts'
import { BUILDERS, listen } from './apps.ts'

describe.each(Object.keys(BUILDERS))('%s', (name) => {
  async function ask(callbacks, headers = {}) {
    const { users, alice } = createPeople()
    const options = { store: memoryStore(), users, onError() {}, ...callbacks }
    const { plainTextToken } = await createSanctum(options).createToken(alice, 'ci')
    const { server, port } = await listen(name, options, { prefix: '', parser: false })
    onTestFinished(() => server.close().closeAllConnections())
    return (
      await fetch(`http://127.0.0.1:${port}/limited`, {
        headers: { authorization: `Bearer ${plainTextToken}`, ...headers },
      })
    ).status
  }

  // Express and Fastify read `next(undefined)` as "go on".
  test.each([undefined, 'route'])('a rejection with %s lets no one in', async (nothing) => {
    expect(await ask({ validateToken: () => Promise.reject(nothing) })).toBe(500)
    expect(await ask({ renderRefusal: () => Promise.reject(nothing) }, { authorization: '' })).toBe(500)
  })

  test('a stateful function that throws lists no origin', async () => {
    expect(await ask({ stateful: [() => JSON.parse('{')] }, { origin: 'https://app.test' })).toBe(200)
  })
})
