// Two forms of code that are right, and that the source avoids.
import { readdirSync, readFileSync } from 'node:fs'
import ts from 'typescript'
import { expect, test } from 'vitest'

const parse = (file, text = readFileSync(file, 'utf8')) => ts.createSourceFile(file, text, ts.ScriptTarget.Latest)
const sources = readdirSync('src', { recursive: true })
  .filter((file) => /^(?!cli\b).*\.ts$/.test(file))
  .map((file) => parse(`src/${file}`))

function placesOf(isForm, source) {
  const found = []
  function visit(node) {
    if (isForm(node))
      found.push(`${source.fileName}:${source.getLineAndCharacterOfPosition(node.getStart(source)).line + 1}`)
    ts.forEachChild(node, visit)
  }
  visit(source)
  return found
}

function expectNone(isForm, sample, among = sources) {
  expect(placesOf(isForm, parse('a.ts', sample))).toEqual(['a.ts:1'])
  expect(among.flatMap((source) => placesOf(isForm, source))).toEqual([])
}

function alwaysLeaves(statement) {
  if (!statement) return false
  if (ts.isBlock(statement)) return alwaysLeaves(statement.statements.at(-1))
  if (ts.isIfStatement(statement)) return [statement.thenStatement, statement.elseStatement].every(alwaysLeaves)
  return ts.isReturnStatement(statement) || ts.isThrowStatement(statement)
}

// Turbopack in Next.js 15.3 and 15.4 takes all that follows such a loop for dead code, and leaves the imports there
// unbound: "Refusal is not defined". test/lowest makes a real build, and this finds the form anywhere.
test("no loop's body ends in a return or a throw", () => {
  const isForm = (node) => ts.isIterationStatement(node, false) && alwaysLeaves(node.statement)
  expectNone(isForm, 'for (const a of b) { if (!a) continue; return a }')
})

const bare = (node) => (ts.isParenthesizedExpression(node) || ts.isAsExpression(node) ? bare(node.expression) : node)

// V8 makes such a function in the old generation. All that it can reach, such as a whole request, then outlives each
// minor collection, which costs a fifth of a request's time. A function that is given a name first is made as usual.
test('no function is written straight into a property', () => {
  const isForm = (node) =>
    ts.isBinaryExpression(node) &&
    node.operatorToken.kind === ts.SyntaxKind.EqualsToken &&
    !ts.isIdentifier(node.left) &&
    ts.isFunctionLike(bare(node.right))
  const seeingRequests = sources.filter(({ fileName }) => !/^src\/(stores|testing)\//.test(fileName))
  expectNone(isForm, 'a.b = (() => c) as D', seeingRequests)
})
