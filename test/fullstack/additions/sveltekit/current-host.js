import { getRequestEvent } from '$app/server'

export const currentHost = () => getRequestEvent().url.host
