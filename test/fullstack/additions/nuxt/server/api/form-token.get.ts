export default defineEventHandler(async (event) => ({ token: await guard.csrfToken(event) }))
