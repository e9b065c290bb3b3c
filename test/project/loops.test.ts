// Turbopack in Next.js 15.3 and 15.4 takes all that follows such a loop for dead code, and leaves the imports there
// unbound: "Refusal is not defined". test/lowest makes a real build, and this finds the form anywhere.
import { readdirSync, readFileSync } from 'node:fs'
import ts from 'typescript'
import { expect, test } from 'vitest'

function alwaysLeaves(statement) {
  if (!statement) return false
  if (ts.isBlock(statement)) return alwaysLeaves(statement.statements.at(-1))
  if (ts.isIfStatement(statement)) return [statement.thenStatement, statement.elseStatement].every(alwaysLeaves)
  return ts.isReturnStatement(statement) || ts.isThrowStatement(statement)
}

function loopsIn(file, text = readFileSync(file, 'utf8')) {
  const source = ts.createSourceFile(file, text, ts.ScriptTarget.Latest)
  const found = []
  function visit(node) {
    if (ts.isIterationStatement(node, false) && alwaysLeaves(node.statement))
      found.push(`${file}:${source.getLineAndCharacterOfPosition(node.getStart(source)).line + 1}`)
    ts.forEachChild(node, visit)
  }
  visit(source)
  return found
}

test("no loop's body ends in a return or a throw", () => {
  expect(loopsIn('a.ts', 'for (const a of b) { if (!a) continue; return a }')).toEqual(['a.ts:1'])
  const files = readdirSync('src', { recursive: true }).filter((file) => /^(?!cli\b).*\.ts$/.test(file))
  expect(files.flatMap((file) => loopsIn(`src/${file}`))).toEqual([])
})
