export default defineEventHandler(guard.middleware())
