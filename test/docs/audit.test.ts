import { existsSync, readFileSync } from 'node:fs'
import { expect, test } from 'vitest'
import { scenarios } from '../support/fixtures.ts'

const page = readFileSync('docs/audit.md', 'utf8')
const rowsUnder = (heading) =>
  page
    .split(/^## /m)
    .find((section) => section.startsWith(heading))
    .match(/^\|(?! -).*(?!.|\n\| -)/gm)

const citationsIn = (text) =>
  [...text.matchAll(/\]\(\.\.\/(test\/\S+\.(?:ts|json)) "([^"]+)"\)/g)].map(([, file, words]) => ({ words, file }))

/** The first argument of `test(`, `describe(`, and of the call that `.each(...)` or `.skipIf(...)` gives. */
const titlesIn = (file) =>
  [...readFileSync(file, 'utf8').matchAll(/(?:\btest|\bdescribe|\))\(\s*(['"`])((?:\\.|(?!\1).)+)\1,/g)].map(
    ([, , title]) => title,
  )

function isThere({ words, file }) {
  if (file === 'test/fixtures/scenarios.json') return scenarios.some(({ id }) => id === words)
  return existsSync(file) && titlesIn(file).some((title) => title.includes(words))
}

test('every test that the audit page cites exists under that title', () => {
  const citations = citationsIn(page)
  expect(citations).toHaveLength(page.match(/\(\.\.\/test\/(?!mutations\/)/g).length)
  expect(citations.filter((citation) => !isThere(citation))).toEqual([])
})

test("each requirement of ASVS V7, 3.3 and 3.5 has a test, is the app's job, or does not apply", () => {
  const sizes = { 3.3: 5, 3.5: 8, 7.1: 3, 7.2: 4, 7.3: 2, 7.4: 5, 7.5: 3, 7.6: 2 }
  const numbers = Object.entries(sizes).flatMap(([section, length]) =>
    Array.from({ length }, (_, index) => `${section}.${index + 1}`),
  )
  const rows = rowsUnder('OWASP ASVS')
  expect(rows.map((row) => row.split('|')[1].trim())).toEqual(numbers)
  expect(rows.filter((row) => citationsIn(row).length === 0 && !/app's job|does not apply/i.test(row))).toEqual([])
})

test('each known failure has a test', () => {
  expect(rowsUnder('Known failures').filter((row) => citationsIn(row).length === 0)).toEqual([])
})
