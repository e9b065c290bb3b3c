import { redirect } from 'next/navigation'
import { guard } from '@/sanctum.config'

export const GET = guard.middleware(async (request) => new Response(await guard.csrfToken(request)))

export const POST = guard.middleware(async (request) => {
  const form = await request.formData()
  const user = await guard.attempt(request, form.get('email'), form.get('password'))
  if (!user) return new Response(null, { status: 422 })
  await guard.login(request, user)
  redirect('/')
})
