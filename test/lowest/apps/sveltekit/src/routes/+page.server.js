import { redirect } from '@sveltejs/kit'

export const load = ({ locals }) => (locals.auth ? { name: locals.auth.user.name } : redirect(307, '/sign-in'))
