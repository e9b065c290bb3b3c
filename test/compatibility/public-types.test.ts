// A change to public-types.txt may add to the API. It may never rename, remove or narrow what is there.
import { readdirSync, readFileSync } from 'node:fs'
import ts from 'typescript'
import { expect, test } from 'vitest'
import { entries } from '../../scripts/entries.mjs'

const printer = ts.createPrinter({ removeComments: true })
const parse = (name) => ts.createSourceFile(name, readFileSync(`dist/${name}`, 'utf8'), ts.ScriptTarget.Latest)

/** Without comments, and without the bundler's choice of chunks and order. */
function publicTypes() {
  const exported = entries.map(({ specifier, name }) => {
    const lists = parse(`${name}.d.ts`).statements.filter(ts.isExportDeclaration)
    const names = lists.flatMap((list) => list.exportClause.elements.map((element) => element.name.text))
    return `// ${specifier}\n${names
      .sort()
      .map((each) => `//   ${each}\n`)
      .join('')}`
  })
  const declarations = readdirSync('dist')
    .filter((name) => name.endsWith('.d.ts'))
    .map(parse)
    .flatMap((file) =>
      file.statements
        .filter((node) => !ts.isImportDeclaration(node) && !ts.isExportDeclaration(node))
        .map((node) => `${printer.printNode(ts.EmitHint.Unspecified, node, file)}\n`),
    )
  return [...exported, ...declarations.sort()].join('\n')
}

test('the public types of the built package are those of the snapshot', async () => {
  await expect(publicTypes()).toMatchFileSnapshot('public-types.txt')
})
