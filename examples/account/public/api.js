// All tabs share one session cookie, so another tab may put another user behind this page at any time.
import { ApiError, createClient } from '/sanctum-client.js'

export { ApiError }

export const announce = (name, detail) => document.dispatchEvent(new CustomEvent(name, { detail }))

export const api = createClient({
  onUnauthenticated: () => announce('session-ended'),
  // After a 423, the client waits for this, and sends the request again if it gives true.
  onPasswordRequired: () => new Promise((answer) => announce('password-needed', answer)),
})

/** The user whom the page shows. */
let shown = null

export function setShownUser(user) {
  shown = user
}

/** Stops work that began for a user whom the page has left. */
function requireShown(user) {
  if (!user || user.id !== shown?.id) throw new ApiError(401)
}

async function requireLoggedIn(user) {
  const current = await api.user()
  requireShown(user)
  if (current?.id !== user.id) announce(current ? 'user-changed' : 'session-ended')
  requireShown(current)
}

/** Gives what the shown user has at this path, and never another user's. */
export async function load(path) {
  const user = shown
  const answer = await api.get(path)
  await requireLoggedIn(user)
  return answer
}

/** Makes a call as the shown user, or not at all. */
export async function change(call) {
  const user = shown
  await requireLoggedIn(user)
  const answer = await call()
  requireShown(user)
  return answer
}
