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
  const auth = await request.check(anyOwner)
  if (!(auth instanceof Refusal)) return auth.logout().then(() => undefined)

  const { context } = request
  const { logins } = sessionSystems
  const mayBeLeft = auth.status === 401 && logins && context.header('cookie')
  if (mayBeLeft && !(await checkCsrf(context, () => logins.findCsrfToken(context))))
    await sessionSystems.endPresented(context)
  return auth
}
