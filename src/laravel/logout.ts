// With `login: true`: the end of a browser's Laravel session and of its remember cookie.
import type { RequestContext } from '../http/context.ts'
import { withNewToken } from './browser.ts'
import type { Attributes } from './codec/attributes.ts'
import { type Bridge, forgetCookie } from './logins.ts'
import { NO_REMEMBER_TOKENS, rememberTokenOf } from './remember.ts'

/** The requests whose browser has been logged out, though their cookies still say otherwise. */
const loggedOut = new WeakSet<RequestContext>()

/** The tokens go first, or a request with the remember cookie could start a new session behind us. */
async function end(
  bridge: Bridge,
  context: RequestContext,
  old: Attributes | undefined,
  replaceTokens: () => Promise<void>,
): Promise<boolean> {
  const { reader, browsers } = bridge
  loggedOut.add(context)
  forgetCookie(bridge, context)
  let deleted: boolean[]
  try {
    await replaceTokens()
  } finally {
    const ids = new Set([...reader.idsIn(context), ...browsers.idsOf(context)])
    deleted = await Promise.all([...ids].map(reader.sessions.delete))
  }
  browsers.handOut(context, await browsers.store(context, withNewToken(browsers.inherit(old))))
  return deleted.includes(true)
}

async function replaceTokenOf({ remember, kind, runtime }: Bridge, user: object): Promise<void> {
  if (rememberTokenOf(user) && !remember.isPossible) runtime.reportOnce(NO_REMEMBER_TOKENS)
  else if (rememberTokenOf(user)) await remember.replaceToken(kind.idOf(user))
}

export const logOut = (bridge: Bridge, context: RequestContext, user: object, old: Attributes): Promise<boolean> =>
  end(bridge, context, old, () => replaceTokenOf(bridge, user))

/** For a login that this side refuses, and Laravel may still accept. A guest keeps their session. */
export async function endPresented(bridge: Bridge, context: RequestContext): Promise<void> {
  const { reader, browsers, remember, kind, runtime } = bridge
  const { logins } = reader
  if (loggedOut.has(context)) return
  const found = (await browsers.sessionsOf(context)).map(({ attributes }) => attributes)
  const hasLogin =
    context.cookie(remember.cookie.name) !== undefined ||
    found.some((attributes) => logins.ownerOf(attributes) ?? logins.pendingOf(attributes))
  if (!hasLogin && !(await browsers.hasTooLarge(context))) return

  await end(bridge, context, found.at(-1), async () => {
    const sent = remember.sentWith(context)
    if (!sent) return
    const user = await kind.find(sent.ownerId)
    // Laravel may accept an owner whom we take for inactive. A cookie that is dead already must not end the newer ones.
    if (!user) await remember.replaceToken(sent.ownerId).catch(runtime.report)
    else if (remember.hasTokenOf(sent, user)) await replaceTokenOf(bridge, user)
  })
}
