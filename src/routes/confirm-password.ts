// Laravel Fortify's two routes for confirming a password, with its answers.
import { checkConfirmed } from '../http/authenticate.ts'
import type { Instance } from '../http/instance.ts'
import { confirmPassword } from '../http/login/current.ts'
import { json, noContent } from '../http/request.ts'
import { requirementsOf } from '../http/requirements.ts'
import type { Route } from '../http/router.ts'
import { SECOND } from '../values/duration.ts'
import { invalidField } from '../values/refusal.ts'
import type { On } from './options.ts'
import { guarded, guardedInput } from './route.ts'

export function confirmPasswordRoutes(
  instance: Instance,
  { path, statusPath, timeout }: On<'confirmPassword'>,
): Route[] {
  const { owners, runtime } = instance
  const anyOwner = requirementsOf(instance, { web: true, owners: owners.types })

  const confirm = guardedInput(
    { ...anyOwner, sessionOnly: true },
    async (_, { password }, request) =>
      (await confirmPassword(instance, request, password)) ?? { ...noContent(), status: 201 },
  )

  const status = guarded(anyOwner, async (_, request) => {
    const seconds = request.context.query('seconds')
    if (seconds !== undefined && !/^\d{1,9}$/.test(seconds))
      return invalidField('seconds', 'The seconds must be a whole number.')
    const within = seconds === undefined ? timeout : Number(seconds) * SECOND
    const verified = request.caller?.verified
    return json({ confirmed: verified !== undefined && !(await checkConfirmed(verified, runtime.now() - within)) })
  })

  return [
    { name: 'confirmPassword', method: 'POST', path, handler: confirm },
    { name: 'confirmedPasswordStatus', method: 'GET', path: statusPath, handler: status },
  ]
}
