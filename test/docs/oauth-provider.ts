// An OAuth provider on the loopback interface. It checks the client's secret, the redirect URI and PKCE.
import { createHash, randomUUID } from 'node:crypto'
import { once } from 'node:events'
import { serve } from '@hono/node-server'
import { Hono } from 'hono'

export async function startProvider() {
  const [grants, profiles] = [new Map(), new Map()]
  const app = new Hono()
    .get('/authorize', (c) => {
      const code = randomUUID()
      grants.set(code, { ...c.req.query(), profile: JSON.parse(c.req.header('x-profile')) })
      return c.redirect(`${c.req.query('redirect_uri')}?${new URLSearchParams({ code, state: c.req.query('state') })}`)
    })
    .post('/token', async (c) => {
      const { code, code_verifier, redirect_uri } = await c.req.parseBody()
      const grant = grants.get(code)
      const isGood =
        grants.delete(code) &&
        c.req.header('authorization') === `Basic ${btoa('shop:hush')}` &&
        grant.redirect_uri === redirect_uri &&
        grant.code_challenge === createHash('sha256').update(String(code_verifier)).digest('base64url')
      if (!isGood) return c.json({ error: 'invalid_grant' }, 400)
      const token = randomUUID()
      profiles.set(`Bearer ${token}`, grant.profile)
      return c.json({ access_token: token, token_type: 'Bearer' })
    })
    .get('/userinfo', (c) => c.json(profiles.get(c.req.header('authorization')) ?? {}))
  const server = serve({ fetch: app.fetch, hostname: '127.0.0.1', port: 0 })
  await once(server, 'listening')
  const { port } = Object(server.address())
  return {
    variables: { OAUTH_URL: `http://127.0.0.1:${port}`, OAUTH_ID: 'shop', OAUTH_SECRET: 'hush' },
    /** Follows the app's redirect as the user with this profile, and gives the fields for the callback. */
    async consent(url, profile) {
      const { headers } = await fetch(url, { headers: { 'x-profile': JSON.stringify(profile) }, redirect: 'manual' })
      return new URL(headers.get('location')).searchParams
    },
    stop: () => server.close(),
  }
}
