// The servers around an app. Each listens on loopback.
import { execFileSync } from 'node:child_process'
import { once } from 'node:events'
import { createServer, request } from 'node:http'
import { createServer as createHttpsServer } from 'node:https'

async function listen(server) {
  await once(server.listen(0, '127.0.0.1'), 'listening')
  return { port: server.address().port, stop: () => server.close().closeAllConnections() }
}

/** An empty page on another origin. On another port of the same host, its requests carry the app's Lax cookies. */
export const startOtherOrigin = () =>
  listen(createServer((_, response) => response.setHeader('content-type', 'text/html').end('<!doctype html><body>')))

function selfSigned() {
  const key = '-newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes -keyout -'
  const pem = execFileSync('openssl', `req -x509 ${key} -subj /CN=example.test -days 1`.split(' '), { stdio: 'pipe' })
  return { key: pem, cert: pem }
}

/** A reverse proxy. With HTTPS it also replaces `Host`, as nginx does by default. */
export function startProxy(port, scheme) {
  function forward(incoming, outgoing) {
    const headers = {
      ...incoming.headers,
      ...(scheme === 'https' && { host: `127.0.0.1:${port}` }),
      'x-forwarded-host': incoming.headers.host,
      'x-forwarded-proto': scheme,
      'x-forwarded-for': '203.0.113.7',
    }
    const sent = request({ host: '127.0.0.1', port, path: incoming.url, method: incoming.method, headers }, (answer) =>
      answer.pipe(outgoing.writeHead(answer.statusCode, answer.headers)),
    )
    incoming.pipe(sent).on('error', () => outgoing.destroy())
  }
  return listen(scheme === 'https' ? createHttpsServer(selfSigned(), forward) : createServer(forward))
}
