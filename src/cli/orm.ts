// Prisma and drizzle-kit take a table that their schema lacks for a mistake, and offer to drop it or to reset the
// database. So in their projects our tables go into that schema, and we do not migrate.
import { existsSync, readdirSync, readFileSync, statSync } from 'node:fs'
import { posix } from 'node:path'
import type { Sanctum } from '../api.ts'
import { instanceOf } from '../instance.ts'
import type { DialectName } from '../stores/sql/drivers/index.ts'
import { schemaTables } from '../stores/sql/schema/print.ts'
import { tokenSourceOf } from '../stores/sql/source.ts'
import { readManifest } from './manifest.ts'

export interface Orm {
  name: 'Prisma' | 'Drizzle'
  format: 'prisma' | 'drizzle'
  /** The kind of database that its own files name. */
  dialect: DialectName | undefined
  /** The files of its schema. Empty if they could not be found. */
  files: string[]
  /** Whether its schema, or a file that the schema imports, mentions a table. */
  mentions(table: string): boolean
  /** The shell commands that put our tables into the schema. `sanctum` makes a command line of ours. */
  addTables(sanctum: (words: string) => string): string[]
  /** The shell commands that bring the database up to the schema. */
  apply: string[]
}

const DIALECTS: Record<string, DialectName> = {
  postgresql: 'postgres',
  mysql: 'mysql',
  sqlite: 'sqlite',
  turso: 'sqlite',
}

const textOf = (file: string | undefined): string => (file ? readFileSync(file, 'utf8') : '')
const withoutComments = (code: string): string => code.replace(/^\s*\/\/.*$/gm, '')
const isFile = (path: string): boolean => existsSync(path) && statSync(path).isFile()

/** The quoted values of a setting in an ORM's config file, which is read and not run. */
function valuesOf(setting: string, configName: string): string[] {
  const config = ['ts', 'mts', 'js', 'mjs', 'json'].map((ending) => `${configName}.${ending}`).find(existsSync)
  const pattern = new RegExp(`\\b${setting}["']?\\s*:\\s*(\\[[^\\]]*\\]|["'\`][^"'\`]*["'\`])`)
  const [, value = ''] = pattern.exec(withoutComments(textOf(config))) ?? []
  return [...value.matchAll(/["'`]([^"'`]+)["'`]/g)].map(([, path = '']) => posix.normalize(path))
}

/** A path may name a file, a folder, or files by a pattern with `*`. */
function filesAt(path: string): string[] {
  if (isFile(path)) return [path]
  const folder = path.includes('*') ? posix.dirname(`${path.split('*')[0]}x`) : path
  if (!existsSync(folder)) return []
  const source = path
    .replace(/[.+?^${}()|[\]\\]/g, '\\$&')
    .replace(/\*\*\/|\*/g, (stars) => (stars === '*' ? '[^/]*' : '(.*/)?'))
  const pattern = new RegExp(path.includes('*') ? `^${source}$` : '')
  return readdirSync(folder, { recursive: true, encoding: 'utf8' })
    .map((name) => posix.join(folder, name.replaceAll('\\', '/')))
    .filter((file) => pattern.test(file) && !file.includes('node_modules/') && isFile(file))
    .sort()
}

/** The files, and those that they import by a relative path, at any depth. */
export function withImports(files: string[]): string[] {
  const found = new Set(files)
  for (const file of found) {
    for (const [, path = ''] of withoutComments(textOf(file)).matchAll(/\b(?:from\s*|require\()["'](\.[^"']*)["']/g)) {
      const stem = posix.join(posix.dirname(file), path).replace(/\.m?[jt]s$/, '')
      const target = ['.ts', '.mts', '.js', '.mjs', '/index.ts', '/index.js'].map((end) => stem + end).find(isFile)
      if (target) found.add(target)
    }
  }
  return [...found]
}

const mentionedIn = (files: string[]) => (table: string) =>
  files.some((file) => new RegExp(`[\\s"'\`]${table}[\\s"'\`]`).test(withoutComments(textOf(file))))

function prisma(): Orm {
  const places = [...valuesOf('schema', 'prisma.config'), 'prisma/schema.prisma', 'schema.prisma', 'prisma/schema']
  const place = places.find(existsSync) ?? 'prisma/schema.prisma'
  const files = filesAt(place).filter((file) => file.endsWith('.prisma'))
  const isFolder = existsSync(place) && !isFile(place)
  const hasHistory = [...valuesOf('path', 'prisma.config'), `${isFolder ? place : posix.dirname(place)}/migrations`]
  return {
    name: 'Prisma',
    format: 'prisma',
    dialect: DIALECTS[/\bdatasource\b[^}]*\bprovider\s*=\s*"(\w+)"/.exec(files.map(textOf).join())?.[1] ?? ''],
    files,
    mentions: mentionedIn(files),
    addTables: (sanctum) => [
      `${sanctum('schema --format prisma')} >> ${isFolder ? posix.join(place, 'sanctum.prisma') : place}`,
    ],
    // On a database that was made by `db push`, `migrate dev` would ask to reset it.
    apply: [hasHistory.some(existsSync) ? 'npx prisma migrate dev --name sanctum' : 'npx prisma db push'],
  }
}

function drizzle(): Orm {
  const usual = ['src/db/schema.ts', 'src/lib/server/db/schema.ts', 'db/schema.ts', 'src/schema.ts']
  const named = valuesOf('schema', 'drizzle.config')
  const files = (named.length > 0 ? named : usual).flatMap(filesAt).filter((file) => /\.m?[jt]s$/.test(file))
  const [first = 'src/db/schema.ts'] = files
  const isListed = named.some((path) => !path.includes('*') && !isFile(path) && first.startsWith(path))
  const ending = posix.extname(first)
  const ours = posix.join(posix.dirname(first), `sanctum-schema${ending}`)
  const isTakenByPattern = named.some((path) => /\/\*(\.[jt]s)?$/.test(path))
  const [out = 'drizzle'] = valuesOf('out', 'drizzle.config')
  // Under Node's own resolution an import needs its ending, and a bundler takes none.
  const isBundled = /"moduleResolution"\s*:\s*"bundler"/i.test(textOf(['tsconfig.json'].find(existsSync)))
  const specifier = `./sanctum-schema${ending === '.ts' && isBundled ? '' : ending.replace('ts', 'js')}`
  return {
    name: 'Drizzle',
    format: 'drizzle',
    dialect: DIALECTS[valuesOf('dialect', 'drizzle.config').join()],
    files,
    mentions: mentionedIn(withImports(files)),
    addTables: (sanctum) => [
      `${sanctum('schema --format drizzle')} > ${ours}`,
      ...(isListed || isTakenByPattern ? [] : [`printf "\\nexport * from '${specifier}'\\n" >> ${first}`]),
    ],
    apply: existsSync(out)
      ? ['npx drizzle-kit generate --name sanctum', 'npx drizzle-kit migrate']
      : ['npx drizzle-kit push'],
  }
}

/** The ORM whose own tool migrates the database of the project in the working directory. */
export function findOrm(): Orm | undefined {
  const { dependsOn } = readManifest()
  if (['prisma', '@prisma/client'].some(dependsOn)) {
    const orm = prisma()
    // On MongoDB it leaves other collections alone.
    return orm.files.some((file) => /provider\s*=\s*"mongodb"/.test(textOf(file))) ? undefined : orm
  }
  return ['drizzle-kit', 'drizzle-orm'].some(dependsOn) ? drizzle() : undefined
}

/** The problem, and the way out, if the ORM's schema lacks some of an instance's tables. */
export function whatOrmLacks(orm: Orm, sanctum: Sanctum): [problem: string, fix: string] | undefined {
  const source = tokenSourceOf(instanceOf(sanctum).settings.store)
  if (!source || orm.files.length === 0) return undefined
  const names = schemaTables(source).map(({ name }) => name.split('.').at(-1) ?? name)
  const lacking = names.filter((name) => !orm.mentions(name))
  if (lacking.length === 0) return undefined
  return [
    `The ${orm.name} schema lacks ${lacking.join(', ')}. ${orm.name} will offer to drop such tables, or to reset the database.`,
    `Add what \`npx sanctum schema --format ${orm.format}\` prints for them to that schema.`,
  ]
}
