import { channelNameFault, type Pusher, signChannel, signUser, socketIdFault } from '../broadcasting/pusher.ts'
import { allFaults } from '../http/body.ts'
import type { Core } from '../http/core.ts'
import { json } from '../http/request.ts'
import { requirementsOf } from '../http/requirements.ts'
import { badOption } from '../values/option.ts'
import { Refusal } from '../values/refusal.ts'
import type { On } from './options.ts'
import { guardedInput, type Route } from './route.ts'

export function broadcastingRoutes(
  core: Core,
  { path, userPath }: On<'broadcasting'>,
  pusher: Pusher | undefined,
): Route[] {
  if (!pusher) throw badOption('createSanctum option "broadcasting"', 'is required for routes.broadcasting')
  const { owners, channels } = core

  // Each channel's rule names the owners that it admits.
  const anyOwner = requirementsOf(core, { owners: [...owners.kinds.keys()] })
  const authorize = guardedInput(anyOwner, async (auth, { socket_id: socketId, channel_name: channel }) => {
    const fault = allFaults(socketIdFault(socketId), channelNameFault(channel))
    const member = fault ?? (await channels.authorize(channel as string, auth))
    if (member instanceof Refusal) return member

    const kind = owners.kindOf(auth.user, auth.ownerType)
    // A team must not show up as the user with the same id.
    const id = kind === owners.users ? auth.ownerId : `${auth.ownerType}:${auth.ownerId}`
    const data = kind.toJson({ user_id: id, user_info: member === true ? undefined : member })
    const signed = signChannel(pusher, socketId as string, channel as string, data)
    return signed instanceof Refusal ? signed : json(signed)
  })

  const signIn = guardedInput(requirementsOf(core, {}), async ({ user, ownerId }, { socket_id: socketId }) => {
    const fault = socketIdFault(socketId)
    if (fault) return fault
    const data = Object.assign({ id: ownerId }, await pusher.userData?.(user), { id: ownerId })
    return json(signUser(pusher, socketId as string, owners.users.toJson(data)))
  })

  return [
    ['POST', path, authorize],
    ['POST', userPath, signIn],
  ]
}
