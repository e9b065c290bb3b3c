import { useEvent } from 'nitropack/runtime'

export const currentHost = () => useEvent().headers.get('x-forwarded-host')
