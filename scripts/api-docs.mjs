// Writes docs/api from the doc comments, with TypeDoc: api-docs.mjs [--check]
// It fails if an export, or a member of a public interface or class, has no doc comment. With --check it writes
// nothing, and also fails if docs/api is out of date.
import { existsSync, mkdtempSync, readdirSync, readFileSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { parseArgs } from 'node:util'
import { Application, Comment, Converter, ReflectionKind, TypeScript as ts } from 'typedoc'
import { entries } from './entries.mjs'

const FOLDER = 'docs/api'
const SUPPORTING = 'supporting types'
const { values } = parseArgs({ options: { check: { type: 'boolean' } } })

const app = await Application.bootstrapWithPlugins({
  name: 'API reference',
  entryPoints: entries.map(({ file }) => file),
  plugin: ['typedoc-plugin-markdown'],
  logLevel: 'Warn',
  readme: 'none',
  // `npm run typecheck` does that.
  skipErrorChecking: true,
  // Links to the source would hold paths and commits.
  disableSources: true,
  excludeExternals: true,
  excludePrivate: true,
  excludeInternal: true,
  sort: ['source-order'],
  sortEntryPoints: false,
  groupOrder: ['Functions', 'Classes', 'Interfaces', '*'],
  router: 'module',
  flattenOutputFiles: true,
  hidePageHeader: true,
  useCodeBlocks: true,
  parametersFormat: 'table',
  interfacePropertiesFormat: 'table',
  classPropertiesFormat: 'table',
  typeDeclarationFormat: 'table',
  propertyMembersFormat: 'table',
  tableColumnSettings: { hideInherited: true, hideModifiers: true, hideOverrides: true, hideSources: true },
})

/** Each page is named as its entry is imported. */
app.converter.on(Converter.EVENT_CREATE_DECLARATION, (context, module) => {
  if (!module.kindOf(ReflectionKind.Module)) return
  const file = context.getSymbolFromReflection(module)?.declarations[0].fileName
  module.name = entries.find((entry) => entry.file === file)?.specifier ?? module.name
})

// TypeDoc would give an interface with no comment that of the interface that it extends, which is about something else.
app.converter.on(Converter.EVENT_CREATE_DECLARATION, (context, reflection) => {
  if (!reflection.kindOf(ReflectionKind.Interface)) return
  const { declarations } = context.getSymbolFromReflection(reflection)
  if (!declarations.some(({ jsDoc }) => jsDoc)) reflection.comment = undefined
})

// Public signatures name types that no entry exports, such as the options of the routes. Those get a page of their own.
const mentioned = new Set()
app.converter.on(Converter.EVENT_BEGIN, (context) => {
  const prototype = Object.getPrototypeOf(context)
  const { createSymbolReference } = prototype
  prototype.createSymbolReference = function (symbol, ...rest) {
    const isType = symbol.flags & (ts.SymbolFlags.Interface | ts.SymbolFlags.TypeAlias)
    if (isType && !symbol.declarations[0].getSourceFile().fileName.includes('/node_modules/')) mentioned.add(symbol)
    return createSymbolReference.call(this, symbol, ...rest)
  }
})
app.converter.on(
  Converter.EVENT_RESOLVE_BEGIN,
  (context) => {
    context.setActiveProgram(context.programs[0])
    const module = context.createDeclarationReflection(ReflectionKind.Module, undefined, undefined, SUPPORTING)
    module.comment = new Comment([{ kind: 'text', text: 'Public signatures use these types. No entry exports them.' }])
    context.finalizeDeclarationReflection(module)
    // The set grows while this runs.
    for (const symbol of mentioned) {
      if (!context.getReflectionFromSymbol(symbol)) app.converter.convertSymbol(context.withScope(module), symbol)
    }
    context.setActiveProgram(undefined)
  },
  // Before TypeDoc's own listeners, which resolve the references.
  1e9,
)

/** The fields of an inline object are left to the comment of the member that holds it. */
function undocumented(project) {
  const isDocumented = (each) =>
    each.hasComment() || (each.signatures ?? each.type?.declaration?.signatures ?? []).some((one) => one.hasComment())
  // A member of type `never` only keeps wrong arguments out.
  const isOwnMember = (each) =>
    !each.inheritedFrom && !each.kindOf(ReflectionKind.Constructor) && each.type?.name !== 'never'
  return project.children
    .flatMap((module) =>
      (module.children ?? []).flatMap((each) => [
        ...(module.name === SUPPORTING || each.isReference() ? [] : [each]),
        ...(each.kindOf(ReflectionKind.ClassOrInterface) ? (each.children ?? []).filter(isOwnMember) : []),
      ]),
    )
    .filter((each) => !isDocumented(each))
}

function reportUndocumented(project) {
  const byFile = new Map()
  for (const each of undocumented(project)) {
    const file = project.getSymbolIdFromReflection(each)?.packagePath
    const name = each.parent.kindOf(ReflectionKind.Module) ? each.name : `${each.parent.name}.${each.name}`
    byFile.set(file, [...(byFile.get(file) ?? []), name])
  }
  for (const [file, names] of [...byFile].sort()) app.logger.error(`${file} has no doc comment for ${names.join(', ')}`)
}

function contentsOf(folder) {
  const names = existsSync(folder) ? readdirSync(folder).sort() : []
  return JSON.stringify(names.map((name) => [name, readFileSync(join(folder, name), 'utf8')]))
}

const project = await app.convert()
const out = values.check ? mkdtempSync(join(tmpdir(), 'sanctum-api-')) : FOLDER
await app.outputs.writeOutput({ name: 'markdown', path: out }, project)
reportUndocumented(project)
if (values.check) {
  if (contentsOf(out) !== contentsOf(FOLDER)) app.logger.error(`${FOLDER} is out of date. Run \`npm run docs:api\`.`)
  rmSync(out, { recursive: true })
}
process.exitCode = app.logger.hasErrors() || app.logger.hasWarnings() ? 1 : 0
