// A logout ends every session that the browser presents, also one that our own checks would refuse.
import { Refusal } from '../../values/refusal.ts'
import { checkCsrf } from '../browser/csrf.ts'
import type { Instance } from '../instance.ts'
import type { RouteRequirements } from '../requirements.ts'
import type { RouteRequest } from '../router.ts'

/** `POST /logout`. `anyOwner` admits every credential. */
export async function logout(
  instance: Instance,
  request: RouteRequest,
  anyOwner: RouteRequirements,
): Promise<Refusal | undefined> {
  const { sessionSystems } = instance
  const { context } = request
  const { logins } = sessionSystems

  async function endTheRest(): Promise<void> {
    if (!logins || !context.header('cookie')) return
    if (!(await checkCsrf(context, () => logins.findCsrfToken(context)))) await sessionSystems.endPresented(context)
  }

  const auth = await request.check(anyOwner)
  if (auth instanceof Refusal) {
    if (auth.status === 401) await endTheRest()
    return auth
  }
  await auth.logout()
  // A session of ours, or a token, may have stood before another system's login.
  if (!sessionSystems.areOurs) await endTheRest()
  return undefined
}
