import { existsSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { expect, onTestFinished, test } from 'vitest'
import { compile } from '../support/compile.ts'
import { isExcerpt, pages, read, samplesOf, saveSamples } from './pages.ts'

const samples = pages.flatMap(samplesOf)
const placesOf = (list) => list.map(({ place }) => place)

test('every ts sample compiles', () => {
  // Inside the project, so that imports resolve.
  const folder = mkdtempSync('test/docs/samples-')
  onTestFinished(() => rmSync(folder, { recursive: true }))
  expect(saveSamples(folder)).toBeGreaterThan(25)
  const project = { extends: '../../../tsconfig.json', include: ['**/*.ts'] }
  writeFileSync(join(folder, 'tsconfig.json'), JSON.stringify(project))
  expect(compile(folder)).toBe('')
}, 300_000)

test('a sample that names its file is an excerpt of that file, in a test or an example', () => {
  const isTrue = ({ code, argument: path }) =>
    /^(test|examples)\//.test(path) && existsSync(path) && isExcerpt(code, read(path))
  expect(placesOf(samples.filter((sample) => sample.mark === 'from' && !isTrue(sample)))).toEqual([])
})

test('code that is not compiled names the file that it is from', () => {
  const UNCOMPILED = /^([cm]?js|javascript|[cm]ts|typescript|[jt]sx|svelte|vue|prisma)$/
  expect(placesOf(samples.filter(({ language, mark }) => UNCOMPILED.test(language) && mark !== 'from'))).toEqual([])
})

test('a sample that shows a request is run, or says why not', () => {
  // test/platforms/install.test.ts runs the README's, from an empty folder.
  const requests = samples.filter(
    ({ place, language, code }) => /^(sh|bash)$/.test(language) && /\bcurl /.test(code) && !place.startsWith('README'),
  )
  expect(placesOf(requests.filter(({ mark, argument }) => !mark || !argument))).toEqual([])
})

test.each([
  ['lines with another indentation', true, '    b()\nc()\n'],
  ['lines around a gap', true, 'a()\n// ...\nd()\n'],
  ['lines that touch a gap', true, 'a()\n// ...\nb()\n'],
  ['a line left out with no gap', false, 'a()\nc()\n'],
  ['lines in another order', false, 'c()\n// ...\na()\n'],
  ['a part of a line', false, 'b(\n'],
  ['nothing but a gap', false, '// ...\n'],
])('an excerpt may be %s: %s', (_, expected, sample) => {
  expect(isExcerpt(sample, 'a()\n  b()\n\n  c()\nd()\n')).toBe(expected)
})
