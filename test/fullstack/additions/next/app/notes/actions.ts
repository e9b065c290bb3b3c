'use server'
import { guard } from '@/sanctum.config'
import { log } from '@/setups.js'

export async function addNote(_previous: string, form: FormData) {
  const { auth, refusal } = await guard.check({ abilities: ['view-orders'] })
  if (!auth) return refusal.message
  log('notes', `${auth.user.name}: ${form.get('text')}`)
  return 'Saved.'
}
