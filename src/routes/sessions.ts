import { revokeMany } from '../accounts/revoke.ts'
import { type Auth, credentialId } from '../http/auth.ts'
import type { Instance } from '../http/instance.ts'
import { json, noContent } from '../http/request.ts'
import { requirementsOf } from '../http/requirements.ts'
import type { Route } from '../http/router.ts'
import type { Session, SessionPage } from '../sessions/session.ts'
import { Refusal } from '../values/refusal.ts'
import type { On } from './options.ts'
import { guarded, laravelTime, listing, whoOf } from './route.ts'

function sessionJson(session: Session, currentId: string | undefined): object {
  return {
    id: session.id,
    current: session.id === currentId,
    remember: session.remember,
    ip_address: session.address,
    user_agent: session.userAgent,
    last_used_at: laravelTime(session.lastUsedAt),
    expires_at: laravelTime(session.expiresAt),
    created_at: laravelTime(session.createdAt),
    ...(session.impersonator && { impersonated: true }),
  }
}

const positionOf = ({ createdAt, id }: Session): string => `${+createdAt}-${id}`

function parsePosition(text: string | undefined): SessionPage['after'] {
  const [, createdAt, id] = /^(\d{1,15})-(.+)$/.exec(text ?? '') ?? []
  return id === undefined ? undefined : { id, createdAt: Number(createdAt) }
}

export function sessionRoutes(instance: Instance, { path, owners, confirmed }: On<'sessions'>): Route[] {
  const { directory } = instance.sessionSystems
  const toRead = { ...requirementsOf(instance, { owners }), sessionOnly: true }
  const toChange = { ...toRead, confirmed }
  const idOf = (auth: Auth): string | undefined => credentialId(auth.credential) ?? undefined

  const list = guarded(toRead, async (auth, { context }) => {
    const sessions = await listing(
      context,
      (page) => directory.list(auth, page && { ...page, after: parsePosition(page.after) }),
      positionOf,
    )
    return sessions instanceof Refusal ? sessions : json(sessions.map((each) => sessionJson(each, idOf(auth))))
  })
  const revokeOthers = guarded(toChange, (auth) =>
    revokeMany(instance, whoOf(auth), { sessions: { except: idOf(auth) } }).then(noContent),
  )
  const revoke = guarded(toChange, (auth, _, id) =>
    (id === idOf(auth) ? auth.logout() : directory.revoke(whoOf(auth), id)).then(noContent),
  )
  return [
    { name: 'listSessions', method: 'GET', path, handler: list },
    { name: 'revokeOtherSessions', method: 'DELETE', path, handler: revokeOthers },
    { name: 'revokeSession', method: 'DELETE', path: `${path}/:id`, handler: revoke },
  ]
}
