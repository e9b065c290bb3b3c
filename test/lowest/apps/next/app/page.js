import { redirect } from 'next/navigation'
import { guard } from '../guard.js'
import { Menu } from './menu.js'

export default async function Home() {
  const auth = await guard.authenticate()
  if (!auth) redirect('/sign-in')
  const { id, name } = auth.user
  return <Menu user={{ id, name }} />
}
