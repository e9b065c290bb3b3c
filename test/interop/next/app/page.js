import { guard } from '../sanctum.js'
import { Client } from './client.js'

export default async function Page() {
  const auth = await guard.authenticate()
  return (
    <main>
      <h1>{`Hello, ${auth?.user.name ?? 'guest'}`}</h1>
      <Client />
    </main>
  )
}
