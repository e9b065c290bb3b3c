import { readFileSync } from 'node:fs'
import { IntrinsicException } from '@nestjs/common'
import { expect, test } from 'vitest'
import manifest from '../../package.json' with { type: 'json' }
import { RefusedField } from '../../src/adapters/nest/filter.ts'

test.each(Object.entries(manifest.peerDependencies))('the %s here is the lowest of %s', (name, range) => {
  const [major, minor = 0, patch = 0] = /[\d.]+/.exec(range)[0].split('.')
  const { version } = JSON.parse(readFileSync(`node_modules/${name}/package.json`, 'utf8'))
  expect(version).toBe(`${major}.${minor}.${patch}`)
})

test('files outside this folder get its packages', () => {
  expect(RefusedField.prototype).toBeInstanceOf(IntrinsicException)
})
