import { expect, test } from 'vitest'
import { compile } from '../support/compile.ts'

test('the user type is inferred, and a misspelt ability does not compile', () => {
  expect(compile('test/types')).toBe('')
}, 180_000)
