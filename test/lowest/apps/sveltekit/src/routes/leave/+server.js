export async function POST({ locals }) {
  await locals.auth?.logout()
  return new Response(null, { status: 303, headers: { location: '/' } })
}
