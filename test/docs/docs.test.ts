import { existsSync } from 'node:fs'
import { dirname, join } from 'node:path'
import { expect, test } from 'vitest'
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
    [...read(page).matchAll(/\]\((?!https?:)([^)#]*)(?:#([^)]*))?\)/g)].flatMap(([link, file, anchor]) => {
      const target = file ? join(dirname(page), file) : page
      return existsSync(target) && (!anchor || anchorsOf(target).includes(anchor)) ? [] : `${page}: ${link}`
    }),
  )
  expect(broken).toEqual([])
})
