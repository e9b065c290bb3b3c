import { type LoaderFunctionArgs, redirect, useLoaderData } from 'react-router'
import { guard } from '../guard.server.js'

export async function loader({ request }: LoaderFunctionArgs) {
  const auth = await guard.authenticate(request, { web: true })
  if (!auth) throw redirect('/sign-in')
  return { name: auth.user.name }
}

export default function Account() {
  return `Hello, ${useLoaderData<typeof loader>().name}`
}
