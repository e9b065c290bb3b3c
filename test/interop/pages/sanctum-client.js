import { createClient } from 'sanctum-ts/client'

const { api: baseUrl, tokens } = window.settings

export const api = createClient({ baseUrl, tokens })

window.client = {
  logIn: async (credentials) =>
    void (await api.login(tokens ? { ...credentials, device_name: 'browser' } : credentials)),
  logOut: api.logout,
  user: api.user,
  read: () => api.get('/api/notes'),
  write: (text) => api.post('/api/notes', { text }),
}
