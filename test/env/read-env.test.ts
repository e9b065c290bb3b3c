// biome-ignore-all lint/suspicious/noTemplateCurlyInString: this is how a .env file names a variable
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { fromEnv, readEnv } from 'sanctum-ts'
import { afterEach, expect, onTestFinished, test, vi } from 'vitest'

afterEach(() => void vi.unstubAllEnvs())

function file(text) {
  const folder = mkdtempSync(join(tmpdir(), 'sanctum-env-'))
  onTestFinished(() => rmSync(folder, { recursive: true }))
  writeFileSync(join(folder, '.env'), text)
  return join(folder, '.env')
}

test('the process outranks the files and the first file the second, and a missing file is passed over', () => {
  vi.stubEnv('SHOP_A', 'process')
  const env = readEnv(
    file('SHOP_A=first\nSHOP_B=first'),
    `${file('')}.missing`,
    file('SHOP_B=second\nSHOP_C=${SHOP_A}'),
  )
  expect([env.SHOP_A, env.SHOP_B, env.SHOP_C, env.SHOP_D]).toEqual(['process', 'first', 'process', undefined])
  expect(process.env.SHOP_B).toBeUndefined()
})

test('a line that is written for another parser stops only whoever reads its variable', () => {
  const env = readEnv(file('JSON="{"a":1}"\nYAML: 1\nTICKS=`a`\n-- what\n* more\nSANCTUM_TOKEN_PREFIX=acme_'))
  expect(fromEnv(env).tokenPrefix).toBe('acme_')
  expect(() => env.JSON).toThrow('line 1: the quote in JSON')
  expect(() => env.YAML).toThrow('line 2: expected NAME=value')
  expect(() => env.TICKS).toThrow('line 3: TICKS is in backticks')
})
