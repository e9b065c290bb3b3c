import { createClient } from '/sanctum-client.js'

export { ApiError } from '/sanctum-client.js'

export const api = createClient({
  onUnauthenticated: () => document.dispatchEvent(new Event('session-ended')),
})
