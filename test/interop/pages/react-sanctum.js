import axios from 'axios'
import { createElement, useEffect } from 'react'
import { createRoot } from 'react-dom/client'
import { Sanctum, useSanctum } from 'react-sanctum'

const http = axios.create({ baseURL: window.settings.api, withCredentials: true, withXSRFToken: true })
const config = {
  apiUrl: window.settings.api,
  csrfCookieRoute: 'sanctum/csrf-cookie',
  signInRoute: 'login',
  signOutRoute: 'logout',
  userObjectRoute: 'api/user',
  axiosInstance: http,
}

function Account() {
  const { user, authenticated, signIn, signOut, setUser } = useSanctum()

  useEffect(() => {
    if (authenticated === null) return
    // react-sanctum leaves it to the app to notice a session that has ended.
    function onError(error) {
      if (error.status === 401) setUser(null, false)
      throw error
    }
    const data = (response) => response.data
    // A call ends after React has rendered what it changed.
    const rendered = (call) => call.finally(() => new Promise((resolve) => requestIdleCallback(resolve)))
    window.client = {
      logIn: async ({ email, password, remember }) => void (await rendered(signIn(email, password, remember))),
      logOut: () => rendered(signOut()),
      user: () => user,
      read: () => rendered(http.get('/api/notes').then(data, onError)),
      write: (text) => rendered(http.post('/api/notes', { text }).then(data, onError)),
    }
  })

  return createElement('h1', null, authenticated === null ? 'Loading' : `Hello, ${user?.name ?? 'guest'}`)
}

const root = createRoot(document.body.appendChild(document.createElement('div')))
root.render(createElement(Sanctum, { config }, createElement(Account)))
