import { expect, test } from 'vitest'
import { createApp } from '../support/app.ts'

test("CORS lets a stateful origin send Echo's X-Socket-Id", async () => {
  const asked = {
    'access-control-request-method': 'POST',
    'access-control-request-headers': 'x-socket-id,x-xsrf-token',
  }
  const { headers } = await createApp().browser().send('OPTIONS', '/api/orders', { headers: asked })
  expect(headers.get('access-control-allow-headers').split(',')).toContain('x-socket-id')
  expect(headers.get('access-control-allow-credentials')).toBe('true')
})
