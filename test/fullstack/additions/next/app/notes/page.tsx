import { guard } from '@/sanctum.config'
import { NoteForm } from './form'

export const generateMetadata = async () => ({ title: (await guard.authenticate())?.user.name })

async function Name() {
  const auth = await guard.authenticate()
  // @ts-expect-error The user has the type of Drizzle's row, so the build fails if it is `any`.
  auth?.user.nickname
  return <b>{auth?.user.name ?? 'guest'}</b>
}

export default function Notes() {
  return (
    <>
      <Name />
      <Name />
      <NoteForm />
    </>
  )
}
