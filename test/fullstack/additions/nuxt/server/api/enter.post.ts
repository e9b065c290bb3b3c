export default defineEventHandler(async (event) => {
  const { refusal } = await guard.loginWithPassword(event, await readBody(event))
  if (!refusal) return sendRedirect(event, '/', 303)
  setResponseStatus(event, refusal.status)
  return refusal.message
})
