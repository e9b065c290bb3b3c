import { revokeMany } from '../accounts/revoke.ts'
import { instanceOf } from '../instance.ts'
import { UsageError } from './failure.ts'
import { holderOf } from './owner.ts'
import { type Flags, openSanctum, sourceOf } from './source.ts'
import { counted, print, printJson, tell } from './terminal.ts'

const WITHOUT_CONFIG =
  "Without a config file, only the table sanctum_sessions is reached. Sessions in Redis, and Laravel's own, live on."

export async function revokeSessions(flags: Flags & { user?: string; everyone?: boolean }): Promise<void> {
  if (!flags.user === !flags.everyone) throw new UsageError('Give --user or --everyone.')
  const sanctum = await openSanctum(flags, { usesTimes: false })
  const instance = instanceOf(sanctum)
  const { directory } = instance.sessionSystems
  let revoked: number
  if (flags.user) {
    const owner = await holderOf(instance, flags, flags.user)
    revoked = (await revokeMany(instance, owner, { sessions: {} })).sessions
  } else revoked = (await sanctum.revokeAllSessions()).sessions

  const incomplete = sourceOf(flags).config ? directory.incomplete : WITHOUT_CONFIG
  if (flags.json) printJson({ revoked, incomplete })
  else print(`Ended ${counted(revoked, 'session')}.`)
  if (incomplete) tell(`warning: ${incomplete}`)
}
