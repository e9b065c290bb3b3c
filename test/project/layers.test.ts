import { spawnSync } from 'node:child_process'
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { dirname, join } from 'node:path'
import { expect, test } from 'vitest'

function check(files) {
  const folder = mkdtempSync(join(tmpdir(), 'sanctum-layers-'))
  for (const [file, text] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, file)), { recursive: true })
    writeFileSync(join(folder, file), text)
  }
  const result = spawnSync(process.execPath, ['scripts/check-layers.mjs', folder], { encoding: 'utf8' })
  rmSync(folder, { recursive: true })
  return result
}

test('the layer check refuses an import that points up, into the client or out of it', () => {
  const files = {
    'http/fine.ts': "import { a } from '../tokens/tokens.ts'",
    'tokens/up.ts': "import type { A } from '../http/guard.ts'",
    'data/lazy.ts': "await import('../index.ts')",
    'client/out.ts': "export * from '../values/refusal.ts'",
    'adapters/in.ts': "import '../client/index.ts'",
  }
  const { status, stderr } = check(files)
  expect(status).toBe(1)
  expect(stderr.match(/^\S+/gm).sort()).toEqual(Object.keys(files).slice(1).sort())
})

test('the layer check refuses a circle, also one of types alone', () => {
  const { status, stderr } = check({
    'http/a.ts': "import type { B } from '../routes/b.ts'",
    'routes/b.ts': "export type { C } from './c.ts'",
    'routes/c.ts': "export type C = import('../http/a.ts').A",
  })
  expect(status).toBe(1)
  expect(stderr).toBe('http/a.ts -> routes/b.ts -> routes/c.ts -> http/a.ts: a circle\n')
})

test('the layer check lets two paths lead to one file', () => {
  const files = { 'http/a.ts': "import './b.ts'\nimport './c.ts'", 'http/b.ts': "import './c.ts'", 'http/c.ts': '' }
  expect(check(files)).toMatchObject({ status: 0, stderr: '' })
})
