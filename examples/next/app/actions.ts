'use server'
import { redirect } from 'next/navigation'
import { guard } from '@/sanctum.config'

export async function logIn(_previous: string, form: FormData) {
  const { refusal } = await guard.loginWithPassword(form)
  if (refusal) return refusal.message
  redirect('/')
}

export async function logOut() {
  const auth = await guard.authenticate()
  await auth?.logout()
  redirect('/login')
}
