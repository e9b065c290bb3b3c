import adapter from '@sveltejs/adapter-node'
import { sveltekit } from '@sveltejs/kit/vite'

export default {
  // Without an origin, the built server takes itself for HTTPS, and SvelteKit refuses forms that come over HTTP.
  plugins: [sveltekit({ adapter: adapter(), paths: { origin: process.env.ORIGIN } })],
}
