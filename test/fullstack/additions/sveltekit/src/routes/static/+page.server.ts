import type { PageServerLoad } from './$types'

export const prerender = true

export const load: PageServerLoad = ({ locals }) => ({ name: locals.auth?.user.name ?? 'guest' })
