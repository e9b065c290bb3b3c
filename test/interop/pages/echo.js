// Laravel Echo on top of axios or our own client. `settings.authorizer` says who asks for a channel's signature.
import Echo from 'laravel-echo'
import Pusher from 'pusher-js/with-encryption'

const { api: baseUrl, authorizer, soketi } = window.settings
const { http, api } = await (authorizer === 'sanctum-ts' ? import('./sanctum-client.js') : import('./axios.js'))

const authorizers = {
  axios: () => ({
    authorizer: (channel) => ({
      authorize(socketId, callback) {
        http.post('/api/broadcasting/auth', { socket_id: socketId, channel_name: channel.name }).then(
          (response) => callback(null, response.data),
          (error) => callback(error),
        )
      },
    }),
  }),
  'pusher-js': () => ({
    authEndpoint: `${baseUrl}/api/broadcasting/auth`,
    bearerToken: http.defaults.headers.common.Authorization?.replace('Bearer ', ''),
  }),
  'sanctum-ts': () => ({ authorizer: api.authorizer }),
}

let echo
let heard

Object.assign(window.client, {
  connect() {
    echo?.disconnect()
    heard = []
    echo = new Echo({
      broadcaster: 'pusher',
      Pusher,
      key: soketi.key,
      cluster: 'local',
      wsHost: soketi.host,
      wsPort: soketi.port,
      forceTLS: false,
      enableStats: false,
      enabledTransports: ['ws'],
      ...authorizers[authorizer](),
    })
    // Echo adds this header itself only to a global axios.
    echo.connector.pusher.connection.bind('connected', () => {
      if (http) http.defaults.headers.common['X-Socket-Id'] = echo.socketId()
    })
  },

  /** `kind` is the method of Echo. Gives the members of a presence channel, and for another true. */
  subscribe: (kind, name) =>
    new Promise((resolve) => {
      const channel = echo[kind](name).listen('NoteAdded', ({ text }) => heard.push(`${name}: ${text}`))
      if (kind === 'join') channel.here(resolve).joining((member) => heard.push(`${name}: ${member.name} joined`))
      else channel.subscribed(() => resolve(true))
      // pusher-js passes on no status from a custom authorizer.
      channel.error((error) => resolve({ refused: error.status ?? error.type }))
    }),

  heard: () => heard.toSorted(),
})
