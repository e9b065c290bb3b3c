// A client in token mode that is logged in.
import { createClient } from 'sanctum-ts/client'
import { vi } from 'vitest'
import { ALICE, startApi } from './api.ts'

export const PHONE = { ...ALICE, device_name: 'phone' }
export const REFRESH = '/api/sanctum/refresh'

export async function logIn(routes = {}, options = {}, serverOptions = {}) {
  const server = await startApi({ routes, ...serverOptions })
  const storage = {
    saved: null,
    get: async () => storage.saved,
    async set(tokens) {
      storage.saved = tokens
    },
  }
  const onUnauthenticated = vi.fn()
  const baseUrl = server.url + (routes.prefix ?? '')
  const api = createClient({ baseUrl, tokens: storage, onUnauthenticated, ...options })
  await api.login(PHONE)
  return { server, api, storage, onUnauthenticated }
}
