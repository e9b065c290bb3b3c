import { expect, test } from 'vitest'
import { compile } from '../support/compile.ts'
import { below } from '../support/tier.ts'

test('the user type is inferred, and a misspelt ability does not compile', () => {
  expect(compile('test/types')).toBe('')
}, 180_000)

test.skipIf(below('all'))(
  "our req.auth and the MCP SDK's compile in one Express app, with the libraries' types checked too",
  () => {
    expect(compile('test/types/mcp')).toBe('')
  },
  180_000,
)

test('without Register, the complaint about the user names the cause', () => {
  expect(compile('test/types/unregistered')).toMatch(
    /^[^\n]*'name' does not exist[^\n]*SanctumInstanceInRegister[^\n]*\n$/,
  )
}, 180_000)
