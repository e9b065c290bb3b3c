import { redirect } from '@sveltejs/kit'
import { guard } from '#lib/server/sanctum.ts'
import type { Actions, PageServerLoad } from './$types'

export const load: PageServerLoad = async (event) => {
  const { auth } = event.locals
  if (!auth) redirect(303, '/login')
  return { name: auth.user.name, token: await guard.csrfToken(event) }
}

export const actions: Actions = {
  async logout({ locals }) {
    await locals.auth?.logout()
    redirect(303, '/login')
  },
}
