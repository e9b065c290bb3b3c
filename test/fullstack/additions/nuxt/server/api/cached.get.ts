export default defineCachedEventHandler(async (event) => (await guard.authenticate(event))?.user.name ?? 'guest', {
  maxAge: 60,
})
