import { existsSync } from 'node:fs'
import { dirname, join } from 'node:path'
import { expect, test } from 'vitest'
import { createApp } from '../support/app.ts'
import { pages, read } from './pages.ts'

test('every reason has its entry', () => {
  const reasons = read('src/values/refusal.ts').match(/(?<=^ {2})\w+(?=: \d{3},$)/gm)
  expect(reasons).toContain('token_invalid')
  expect(read('docs/troubleshooting.md').match(/(?<=^\| `)\w+(?=` \| \d)/gm)).toEqual(reasons)
})

test('every option has its entry', () => {
  const options = read('src/options.ts')
    .split('interface SanctumOptions')[1]
    .match(/(?<=^ {2})\w+(?=\??:)/gm)
  expect(options).toContain('stateful')
  expect(options.filter((name) => !new RegExp(`\`${name}[\`.]`).test(read('docs/options.md')))).toEqual([])
})

test('every link leads to a file, and to a heading in it', () => {
  const anchorsOf = (page) =>
    read(page)
      .match(/(?<=^#+ ).*/gm)
      .map((title) =>
        title
          .toLowerCase()
          .replace(/[^\w -]/g, '')
          .replaceAll(' ', '-'),
      )
  const broken = pages.flatMap((page) =>
    [...read(page).matchAll(/\]\((?!https?:)([^)# ]*)(?:#([^)]*))?(?: "[^"]*")?\)/g)].flatMap(
      ([link, file, anchor]) => {
        const target = file ? join(dirname(page), file) : page
        return existsSync(target) && (!anchor || anchorsOf(target).includes(anchor)) ? [] : `${page}: ${link}`
      },
    ),
  )
  expect(broken).toEqual([])
})

test("the manual's patterns for secret scanners find a token and a refresh token, which can then be revoked", async () => {
  const patterns = read('docs/tokens.md').match(/(?<=`)acme_\S*\{8\}(?=`)/g)
  const { sanctum, alice } = createApp({ tokenPrefix: 'acme_' })
  const secrets = [
    (await sanctum.createToken(alice, 'ci')).plainTextToken,
    (await sanctum.createTokenPair(alice, 'phone')).refreshToken,
  ]
  const found = patterns.map((pattern, at) => new RegExp(pattern).exec(`KEY="${secrets[at]}"`)[0])
  expect(await Promise.all(found.map((text) => sanctum.revokeToken(text)))).toEqual([true, true])
})

test('the files that CONTRIBUTING lists for an audit exist, and are as long as it says', () => {
  const section = read('CONTRIBUTING.md').split('## The files that decide who gets in')[1].split('Optional')[0]
  const lines = section.match(/(?<=`)[\w/-]+\.ts(?=`)/g).flatMap((file) => read(`src/${file}`).trimEnd().split('\n'))
  const claimed = Number(/about ([\d,]+) lines/.exec(section)[1].replace(',', ''))
  expect(Math.abs(lines.length - claimed)).toBeLessThan(100)
})
