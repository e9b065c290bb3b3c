// One nginx before both apps. Routes move as they do in production: the config changes, and nginx reloads it.
import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { chmodSync, copyFileSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { eventually, findProgram, freePort } from '../support/programs.ts'

const location = (match, url, side) => `location ${match} {
  proxy_pass ${url};
  proxy_set_header Host $host;
  proxy_set_header X-Forwarded-Host $http_host;
  proxy_set_header X-Forwarded-For $proxy_add_x_forwarded_for;
  proxy_set_header X-Forwarded-Proto $scheme;
  add_header X-Side ${side} always;
}`

function isRunning(pid) {
  try {
    return process.kill(pid, 0)
  } catch {
    return false
  }
}

export async function startNginx({ laravel, node }) {
  const folder = mkdtempSync(join(tmpdir(), 'sanctum-'))
  // Under root, nginx's workers run as another user.
  chmodSync(folder, 0o755)
  copyFileSync(join(import.meta.dirname, 'app/spa.html'), join(folder, 'spa.html'))
  const url = `http://127.0.0.1:${await freePort()}`

  function configure(paths) {
    const temporary = ['client_body', 'proxy', 'fastcgi', 'uwsgi', 'scgi'].map((kind) => `${kind}_temp_path ${kind};`)
    const config = `daemon off; pid nginx.pid; events {}
      http {
        access_log off; keepalive_timeout 0; proxy_buffer_size 8k; ${temporary.join(' ')}
        server {
          listen ${new URL(url).host};
          location = /spa.html { root ${folder}; }
          location = /worker { return 200 $pid; }
          ${paths.map((path) => location(`= ${path}`, node, 'node')).join('\n')}
          ${location('/', laravel, 'laravel')}
        }
      }`
    writeFileSync(join(folder, 'nginx.conf'), config)
  }

  configure([])
  const child = spawn(findProgram('nginx'), ['-p', folder, '-c', 'nginx.conf', '-e', 'stderr'], { stdio: 'ignore' })
  const abandon = () => child.kill('SIGTERM')
  process.on('exit', abandon)
  await eventually(() => fetch(`${url}/spa.html`))

  return {
    url,
    /** Sends these paths to Node and all others to Laravel. It waits until the one worker with the old config has left. */
    async route(paths) {
      const old = Number(await (await fetch(`${url}/worker`)).text())
      configure(paths)
      child.kill('SIGHUP')
      await eventually(() => {
        if (isRunning(old)) throw new Error('nginx did not reload')
      })
    },
    async stop() {
      process.off('exit', abandon)
      abandon()
      await once(child, 'exit')
      rmSync(folder, { recursive: true })
    },
  }
}
