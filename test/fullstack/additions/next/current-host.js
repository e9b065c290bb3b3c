import { headers } from 'next/headers'

export const currentHost = async () => (await headers()).get('x-forwarded-host')
