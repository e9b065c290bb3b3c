// What the contract's own routes answer, whichever framework serves them.
export const OK = { ok: true }
export const ORDERS = ['check-status', 'place-orders']
export const NOT_FOUND = { message: 'Not Found', reason: 'not_found' }

export const can = (auth, ability) => ({ can: auth.tokenCan(ability), cant: auth.tokenCant(ability) })

/** A new password ends every session, so the one that asked logs in again. */
export async function changePassword({ setPassword }, auth, password, logIn) {
  await setPassword(auth.ownerId, password)
  if (auth.credential.type === 'session') await logIn(auth.user)
}
