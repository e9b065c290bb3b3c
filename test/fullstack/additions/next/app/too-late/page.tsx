import { connection } from 'next/server'
import { guard } from '@/sanctum.config'

export default async function TooLate() {
  await connection()
  return <p>{await guard.csrfToken().catch((error) => error.message)}</p>
}
