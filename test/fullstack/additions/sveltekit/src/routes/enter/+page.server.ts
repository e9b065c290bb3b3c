import { fail, redirect } from '@sveltejs/kit'
import { guard } from '#lib/server/sanctum.ts'
import type { Actions, PageServerLoad } from './$types'

export const load: PageServerLoad = async (event) => ({ token: await guard.csrfToken(event) })

export const actions: Actions = {
  async default(event) {
    const form = await event.request.formData()
    const user = await guard.attempt(event, form.get('email'), form.get('password'))
    if (!user) return fail(422)
    await guard.login(event, user)
    const name: string | undefined = event.locals.auth?.user.name
    // @ts-expect-error `locals.auth` has the app's types, and not `any`.
    event.locals.auth?.user.nickname
    // @ts-expect-error The same for abilities.
    event.locals.auth?.tokenCan('fly')
    redirect(303, `/?as=${name}`)
  },
}
