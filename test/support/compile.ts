// The compiler, in this process. Projects share the files that they have in common, which are most of the work.
import { statSync } from 'node:fs'
import { join, resolve } from 'node:path'
import { fileURLToPath } from 'node:url'
import ts from 'typescript'

// `npm run typecheck` checks the source itself.
const SOURCE = fileURLToPath(new URL('../../src/', import.meta.url))
const parsed = new Map()

export function sharingHost(options) {
  const host = ts.createCompilerHost(options)
  const { getSourceFile } = host
  // As tsc does.
  host.jsDocParsingMode = ts.JSDocParsingMode.ParseForTypeErrors
  host.getSourceFile = (file, how, ...rest) => {
    if (!file.includes('/node_modules/') && !file.startsWith(SOURCE)) return getSourceFile(file, how, ...rest)
    const changedAt = statSync(file, { throwIfNoEntry: false })?.mtimeMs
    const key = [file, changedAt, how.languageVersion, how.impliedNodeFormat, options.module].join()
    if (!parsed.has(key)) parsed.set(key, getSourceFile(file, how, ...rest))
    return parsed.get(key)
  }
  return host
}

/** The compiler's complaints about a project, or nothing. It takes a tsconfig file, or the folder of one. */
export function compile(project: string) {
  const file = resolve(project.endsWith('.json') ? project : join(project, 'tsconfig.json'))
  const config = ts.getParsedCommandLineOfConfigFile(file, undefined, {
    ...ts.sys,
    onUnRecoverableConfigFileDiagnostic({ messageText }) {
      throw new Error(ts.flattenDiagnosticMessageText(messageText, '\n'))
    },
  })
  const host = sharingHost(config.options)
  const program = ts.createProgram({ rootNames: config.fileNames, options: config.options, host })
  const files = program.getSourceFiles().filter(({ fileName }) => !fileName.startsWith(SOURCE))
  const complaints = [
    ...ts.getConfigFileParsingDiagnostics(config),
    ...program.getOptionsDiagnostics(),
    ...program.getSyntacticDiagnostics(),
    ...program.getGlobalDiagnostics(),
    ...files.flatMap((each) => program.getSemanticDiagnostics(each)),
    ...(config.options.declaration ? files.flatMap((each) => program.getDeclarationDiagnostics(each)) : []),
  ]
  return ts.formatDiagnostics(complaints, host)
}
