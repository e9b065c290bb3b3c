// What the tests of each stack share: an app's own user, and the way from `install` to a login and a clean `doctor`.
import { hashSync } from 'bcryptjs'
import { expect } from 'vitest'
import { compile } from '../support/compile.ts'

export const ANN = { email: 'ann@example.test', password: 'correct horse' }
export const HASH = hashSync(ANN.password, 4).replace(/^\$2.\$/, () => '$2b$')

export const tsconfig = (options = {}) =>
  JSON.stringify({
    compilerOptions: { strict: true, module: 'nodenext', types: ['node'], skipLibCheck: true, ...options },
    include: ['src'],
  })

/** The variables of a .env file for the parts of a URL: its host, port, user and database. */
export function dotenv(url, ...names) {
  const { hostname, port, username, pathname } = new URL(url)
  return [hostname, port, username, pathname.slice(1)].map((value, at) => `${names[at]}=${value}`).join('\n')
}

/** Does what install prints, and what its config says to do for a SPA. `shown` is all that Ann's JSON may have. */
export async function adopt(project, shown, { storedHash, isOwnPage = false }) {
  const advice = await project.install()
  project.write(advice.config, project.read(advice.config).replace(/\/\/ (stateful|routes):/g, '$1:'))
  expect(await project.follow(advice)).toEqual({ user: shown, guest: 401 })
  expect(compile(project.path('tsconfig.json'))).toBe('')

  const url = project.url()
  const origin = isOwnPage ? url : 'http://localhost:5173'
  const cookies = new Map()
  async function send(path, body?) {
    const headers = {
      origin,
      accept: 'application/json',
      'content-type': 'application/json',
      cookie: [...cookies].map((pair) => pair.join('=')).join('; '),
      'x-xsrf-token': decodeURIComponent(cookies.get('XSRF-TOKEN') ?? ''),
      ...(isOwnPage && { 'sec-fetch-site': 'same-origin' }),
    }
    const answer = await fetch(url + path, { method: body ? 'POST' : 'GET', headers, body: JSON.stringify(body) })
    for (const line of answer.headers.getSetCookie()) cookies.set(...line.split(';')[0].split(/=(.*)/, 2))
    return answer
  }
  await send('/sanctum/csrf-cookie')
  expect((await send('/login', { ...ANN, password: 'wrong' })).status).toBe(422)
  expect((await send('/login', ANN)).status).toBe(204)
  expect(await (await send('/api/user')).json()).toEqual(shown)
  // The login has raised the cost, and the app's own bcrypt can still read the hash.
  expect(await storedHash()).toMatch(/^\$2b\$1\d\$/)

  const { findings } = JSON.parse(
    await project.shell(`npx sanctum doctor --origin ${origin} --url ${url} --json || true`),
  )
  expect(findings.filter(({ level }) => ['fault', 'warning'].includes(level))).toEqual([])
  expect(findings.map(({ message }) => message).join()).toContain(`shows ${Object.keys(shown).join(', ')}.`)
}
