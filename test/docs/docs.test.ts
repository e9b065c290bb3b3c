import { existsSync, mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs'
import { dirname, join } from 'node:path'
import { expect, test } from 'vitest'
import { compile } from '../support/compile.ts'

const read = (path) => readFileSync(path, 'utf8')
const manual = readdirSync('docs')
  .filter((name) => name.endsWith('.md'))
  .map((name) => `docs/${name}`)
const pages = ['README.md', 'CONTRIBUTING.md', 'SECURITY.md', ...manual]
const blocksOf = (page) =>
  [...read(page).matchAll(/^( *)```(\w*)\n(.*?)^\1```/gms)].map(([, , language, code]) => ({ language, code }))

test('every code sample compiles', () => {
  const languages = new Set(pages.flatMap(blocksOf).map(({ language }) => language))
  expect([...languages].filter((language) => /^(js|mjs|javascript|typescript|tsx|jsx)$/.test(language))).toEqual([])

  // Inside the project, so that imports resolve. The first sample of the tokens page is the others' ./sanctum.js.
  const folder = mkdtempSync('test/docs/samples-')
  try {
    const shared = blocksOf('docs/tokens.md')[0].code
    for (const page of pages) {
      for (const [index, { language, code }] of blocksOf(page).entries()) {
        if (language === 'ts') writeFileSync(join(folder, `${page.replace(/\W/g, '-')}-${index}.ts`), code)
      }
    }
    expect(readdirSync(folder).length).toBeGreaterThan(25)
    writeFileSync(join(folder, 'sanctum.ts'), shared)
    writeFileSync(
      join(folder, 'tsconfig.json'),
      JSON.stringify({ extends: '../../../tsconfig.json', include: ['*.ts'] }),
    )
    expect(compile(folder)).toBe('')
  } finally {
    rmSync(folder, { recursive: true })
  }
}, 180_000)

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
