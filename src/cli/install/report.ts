// Says what install did and what is left to do. Every line of code and every command must work as it is pasted.

import { existsSync } from 'node:fs'
import { isInstalled } from '../database.ts'
import type { Flags } from '../source.ts'
import { print, printJson } from '../terminal.ts'
import { literal, shellWord, specifierOf } from './code.ts'
import type { Project } from './project.ts'
import { type Recipe, recipeFor } from './recipes.ts'

export interface Installed {
  config: string
  isDefaultExport: boolean
  /** What was done, in sentences. */
  done: string[]
  /** The address of the user that was created, if one was. */
  firstUser?: string
  /** The id of a user who can own a token, if there is one. */
  userId?: string
  /** A file of variables that the config does not read by itself. */
  dotenv?: string
  lacksUrl?: boolean
  isUnmigrated?: boolean
  /** What the config imports, and the project lacks. */
  packages?: string[]
  /** The packages of types that the config needs. */
  types?: string[]
}

const indented = (lines: string[]): string[] => ['', ...lines.map((line) => line && `  ${line}`), '']

function commandsOf(
  project: Project,
  installed: Installed,
  recipe: Recipe,
  sanctum: (words: string) => string,
): string[] {
  const { orm, dependsOn } = project
  const { firstUser, userId, isUnmigrated, packages = [], types = [] } = installed
  const missing = ['sanctum-ts', ...packages, ...recipe.packages].filter((name) => !dependsOn(name))
  const untyped = recipe.packages.filter((name) => ['express', 'koa'].includes(name)).map((name) => `@types/${name}`)
  const missingTypes = [...types, ...untyped].filter((name) => !isInstalled(`${name}/package.json`))
  const isChecked = existsSync('tsconfig.json') && installed.config.endsWith('ts')
  const setUp = [
    ...(missing.length > 0 ? [`npm install ${missing.join(' ')}`] : []),
    ...(isChecked && missingTypes.length > 0 ? [`npm install --save-dev ${missingTypes.join(' ')}`] : []),
    ...(orm && !orm.mentions('sanctum_sessions') ? [...orm.addTables(sanctum), ...orm.apply] : []),
    ...(isUnmigrated && !orm ? [sanctum('migrate')] : []),
  ]
  const start = `${recipe.start} &`
  const user = firstUser ?? userId
  if (!user) return [...setUp, start]
  // A trial must not leave a lasting token on a real user's account.
  const expiry = firstUser ? '' : ' --expires-in 1h'
  return [
    ...setUp,
    `TOKEN=$(${sanctum(`token create --user ${shellWord(user)} --name first${expiry}`)})`,
    start,
    `curl -s --retry 6 --retry-connrefused -H "Authorization: Bearer $TOKEN" http://localhost:${recipe.port}/api/user`,
  ]
}

export function report(project: Project, installed: Installed, flags: Flags): void {
  const { framework, envFiles } = project
  const { config, isDefaultExport, dotenv, lacksUrl, userId } = installed
  const recipe = recipeFor({ ...project, config, typescript: project.typescript || config.endsWith('ts') })
  const files = recipe.files.map(({ path, code }) => {
    const from = literal(specifierOf(config, path, project))
    return { path, code: code(`import ${isDefaultExport ? 'sanctum' : '{ sanctum }'} from ${from}`) }
  })
  const source = [
    flags.config || dotenv ? ` --config ${shellWord(config)}` : '',
    dotenv ? ` --dotenv ${shellWord(dotenv)}` : '',
  ]
  const sanctum = (words: string): string => `npx sanctum ${words}${source.join('')}`
  const commands = commandsOf(project, installed, recipe, sanctum)
  const done = [
    ...installed.done,
    ...(lacksUrl
      ? [`It reads DATABASE_URL. Before you go on, set that in ${envFiles.at(-1)}, and keep that file out of git.`]
      : []),
    ...(userId
      ? []
      : [`Found no user. Once you have one, \`${sanctum('token create --help')}\` says how to give it a token.`]),
  ]

  if (flags.json) {
    printJson({ framework, config, done, code: files.at(-1)?.code, files, commands })
    return
  }
  print(...done, '')
  for (const { path, code } of files) {
    const what = existsSync(path) ? `Merge these lines into ${path}:` : `Save these lines as ${path}${recipe.or ?? ''}:`
    print(what, ...indented(code.split('\n')))
  }
  print(
    'Then:',
    ...indented(commands),
    `For logins, read node_modules/sanctum-ts/docs/${recipe.guide ?? 'frameworks'}.md.`,
    ...(userId && !installed.firstUser ? ['If the app has logins of its own, read adopting.md there first.'] : []),
  )
}
