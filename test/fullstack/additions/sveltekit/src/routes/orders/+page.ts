import type { PageLoad } from './$types'

export const load: PageLoad = async ({ fetch }) => ({ customer: (await (await fetch('/api/orders')).json()).customer })
