import { redirect } from 'next/navigation'
import { guard } from '@/sanctum.config'
import { logOut } from './actions'

export default async function Home() {
  const auth = await guard.authenticate()
  if (!auth) redirect('/login')

  return (
    <form action={logOut}>
      <h1>Hello, {auth.user.name}</h1>
      <button type="submit">Log out</button>
    </form>
  )
}
