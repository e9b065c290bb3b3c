import { createClient } from '/sanctum-client.js'

export { ApiError } from '/sanctum-client.js'

export const api = createClient({
  onUnauthenticated: () => document.dispatchEvent(new Event('session-ended')),
  // After a 423, the client waits for this, and sends the request again if it gives true.
  onPasswordRequired: () =>
    new Promise((detail) => document.dispatchEvent(new CustomEvent('password-needed', { detail }))),
})
