import { guard } from '@/sanctum.config'

export const dynamic = 'force-static'
export const revalidate = 1

export default async function Static() {
  return <p>{`${(await guard.authenticate())?.user.name ?? 'guest'} at ${Date.now()}`}</p>
}
