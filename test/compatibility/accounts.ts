// The apps that write-accounts.ts writes with, and that open what it wrote.
import { createShop, secondFactor } from '../accounts/shop.ts'
import { createVisitor } from '../laravel/live.ts'
import { createService } from '../laravel/node-side.ts'
import { HASH } from '../support/app.ts'

/** Alice has a second factor, and Bob has none. */
export function openShop(store) {
  const shop = createShop({ store, secondFactor })
  shop.alice.totp = true
  return shop
}

/** Logs in with Laravel's sessions. */
export function openBridge(place, start?) {
  const service = createService(place, { login: true }, { start, routes: { login: true, confirmPassword: true } })
  service.alice.password = HASH
  const env = { incoming: { socket: { remoteAddress: '203.0.113.1' } } }
  function visit(cookies = []) {
    const { node, jar } = createVisitor({ node: (request) => service.app.fetch(request, env) })
    for (const cookie of cookies) jar.set(...cookie)
    return { ...node, jar }
  }
  return { ...service, visit }
}
