import { spawnSync } from 'node:child_process'
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { dirname, join } from 'node:path'
import { expect, test } from 'vitest'

test('the layer check refuses an import that points up, into the client or out of it', () => {
  const files = {
    'http/fine.ts': "import { a } from '../tokens/tokens.ts'",
    'tokens/up.ts': "import type { A } from '../http/guard.ts'",
    'stores/lazy.ts': "await import('../index.ts')",
    'client/out.ts': "export * from '../values/refusal.ts'",
    'adapters/in.ts': "import '../client/index.ts'",
  }
  const folder = mkdtempSync(join(tmpdir(), 'sanctum-layers-'))
  for (const [file, text] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, file)))
    writeFileSync(join(folder, file), text)
  }
  const { status, stderr } = spawnSync(process.execPath, ['scripts/check-layers.mjs', folder], { encoding: 'utf8' })
  rmSync(folder, { recursive: true })
  expect(status).toBe(1)
  expect(stderr.match(/^\S+/gm).sort()).toEqual(Object.keys(files).slice(1).sort())
})
