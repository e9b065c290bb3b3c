export default defineEventHandler(
  guard.auth({ abilities: ['view-orders'] }, (_event, auth) => ({ customer: auth.user.name, orders: [] })),
)
