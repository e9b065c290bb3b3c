import { checkChannelName, checkSocketId, type Pusher, signChannel, signUser } from '../broadcasting/pusher.ts'
import type { Instance } from '../http/instance.ts'
import { json } from '../http/request.ts'
import { requirementsOf } from '../http/requirements.ts'
import type { Route } from '../http/router.ts'
import { badOption } from '../values/option.ts'
import { allInvalid, Refusal } from '../values/refusal.ts'
import type { On } from './options.ts'
import { guardedInput } from './route.ts'

export function broadcastingRoutes(
  instance: Instance,
  { path, userPath }: On<'broadcasting'>,
  pusher: Pusher | undefined,
): Route[] {
  if (!pusher) throw badOption('createSanctum option "broadcasting"', 'is required for routes.broadcasting')
  const { owners, channels } = instance

  // Each channel's rule names the owners that it admits.
  const anyOwner = requirementsOf(instance, { owners: owners.types })
  const authorize = guardedInput(anyOwner, async (auth, { socket_id: socketId, channel_name: channel }) => {
    const invalid = allInvalid(checkSocketId(socketId), checkChannelName(channel))
    const member = invalid ?? (await channels.authorize(channel as string, auth))
    if (member instanceof Refusal) return member

    const kind = owners.kindOf(auth.user, auth.ownerType)
    // A team must not show up as the user with the same id.
    const id = kind === owners.users ? auth.ownerId : `${auth.ownerType}:${auth.ownerId}`
    // A rule that says only `true` has that as its `user_info`, as in Laravel. Reverb fails without the field.
    const data = kind.json({ user_id: id, user_info: member })
    const signed = signChannel(pusher, socketId as string, channel as string, data)
    return signed instanceof Refusal ? signed : json(signed)
  })

  const signIn = guardedInput(requirementsOf(instance, {}), async ({ user, ownerId }, { socket_id: socketId }) => {
    const invalid = checkSocketId(socketId)
    if (invalid) return invalid
    const data = Object.assign({ id: ownerId }, await pusher.userData?.(user), { id: ownerId })
    return json(signUser(pusher, socketId as string, owners.users.json(data)))
  })

  return [
    { name: 'authorizeChannel', method: 'POST', path, handler: authorize },
    { name: 'authenticateSocketUser', method: 'POST', path: userPath, handler: signIn },
  ]
}
