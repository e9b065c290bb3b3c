import { guard } from '@/sanctum.config'
import { log } from '@/setups.js'

export const POST = guard.auth(async (request, auth, { params }: { params: Promise<{ topic: string }> }) => {
  log('notes', `${auth.user.name}: ${(await params).topic}, ${(await request.formData()).get('text')}`)
  return new Response(null, { status: 201 })
})
