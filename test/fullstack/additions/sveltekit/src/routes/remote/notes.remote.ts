import { command, getRequestEvent } from '$app/server'

export const save = command(async () => `Saved for ${getRequestEvent().locals.auth?.user.name}`)
