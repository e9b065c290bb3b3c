// The tests set the API's address and the mode when they start the server, so that one build serves both modes.
export default defineNuxtConfig({
  compatibilityDate: '2026-01-01',
  modules: ['nuxt-auth-sanctum'],
  telemetry: false,
  devtools: { enabled: false },
  sourcemap: false,
})
