import { redirect } from '@sveltejs/kit'
import { guard } from '#lib/server/sanctum.ts'
import type { Actions, PageServerLoad } from './$types'

export const load: PageServerLoad = async (event) => {
  const { user } = event.locals.auth ?? redirect(303, '/login')
  return { name: user.name, token: await guard.csrfToken(event) }
}

export const actions: Actions = {
  async logout({ locals }) {
    await locals.auth?.logout()
    redirect(303, '/login')
  },
}
