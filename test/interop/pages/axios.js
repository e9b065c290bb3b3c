// axios, set up as Laravel's manual says. With `settings.tokens` it sends a Bearer token and no cookie.
import axios from 'axios'

const { api, tokens, withXSRFToken = true } = window.settings

export const http = axios.create({ baseURL: api, withCredentials: !tokens, withXSRFToken })

const data = (response) => response.data

async function startSession(credentials) {
  await http.get('/sanctum/csrf-cookie')
  await http.post('/login', credentials)
}

async function getToken(credentials) {
  const token = await http.post('/api/sanctum/token', { ...credentials, device_name: 'browser' }).then(data)
  http.defaults.headers.common.Authorization = `Bearer ${token}`
}

window.client = {
  logIn: tokens ? getToken : startSession,
  logOut: async () => void (await http.post('/logout')),
  user: () => http.get('/api/user').then(data, (error) => (error.status === 401 ? null : Promise.reject(error))),
  read: () => http.get('/api/notes').then(data),
  write: (text) => http.post('/api/notes', { text }).then(data),
}
