import { fail, redirect } from '@sveltejs/kit'
import { guard } from '#lib/server/sanctum.ts'
import type { Actions, PageServerLoad } from './$types'

export const load: PageServerLoad = async (event) => ({ token: await guard.csrfToken(event) })

export const actions: Actions = {
  async default(event) {
    const { refusal } = await guard.loginWithPassword(event, await event.request.formData())
    if (refusal) return fail(refusal.status, { message: refusal.message })
    redirect(303, '/')
  },
}
