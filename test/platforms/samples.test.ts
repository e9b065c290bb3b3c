// The main suite compiles the manual's samples with Hono 4.
import { mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs'
import { dirname, join } from 'node:path'
import { expect, it, onTestFinished } from 'vitest'
import { compile } from '../support/compile.ts'
import { HERE, ROOT } from './support/processes.ts'

it("the manual's samples compile on Hono 5", async () => {
  // The pages are named from the root.
  process.chdir(ROOT)
  onTestFinished(() => process.chdir(HERE))
  const { pages, samplesOf, sharedInstance } = await import('../docs/pages.ts')
  // Here, the samples find this folder's Hono, and the root's other packages.
  const folder = mkdtempSync(join(HERE, 'samples-'))
  onTestFinished(() => rmSync(folder, { recursive: true }))
  const files = []
  for (const page of pages) {
    const save = (name, code) => {
      const path = join(folder, page, name)
      mkdirSync(dirname(path), { recursive: true })
      writeFileSync(path, code)
      if (/from 'hono/.test(code)) files.push(path)
    }
    save('sanctum.ts', sharedInstance())
    for (const { place, language, mark, code, savedAs } of samplesOf(page)) {
      if (language !== 'ts' || mark === 'from') continue
      save(join(dirname(savedAs ?? '.'), `line-${place.split(':')[1]}.ts`), code)
      if (savedAs) save(savedAs, code)
    }
  }
  expect(files.length).toBeGreaterThan(5)

  // The built declarations must find it too.
  const { exports } = JSON.parse(readFileSync(join(HERE, 'node_modules/hono/package.json'), 'utf8'))
  const paths = { 'sanctum-ts': [join(ROOT, 'dist/index.d.ts')], 'sanctum-ts/*': [join(ROOT, 'dist/*.d.ts')] }
  for (const [path, { types }] of Object.entries(exports))
    if (types) paths[`hono${path.slice(1)}`] = [join(HERE, 'node_modules/hono', types)]
  expect(paths).toHaveProperty('hono')
  const project = { extends: '../../../tsconfig.json', compilerOptions: { paths }, files, include: [] }
  writeFileSync(join(folder, 'tsconfig.json'), JSON.stringify(project))
  expect(compile(folder)).toBe('')
})
