// The ORMs' own migration tools. Each takes our printed schema beside a table of the app's, and gives the SQL it ran.
import { execFile } from 'node:child_process'
import { mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs'
import { createRequire } from 'node:module'
import { join } from 'node:path'
import { promisify } from 'node:util'
import { prismaAdapter } from './handles.ts'
import { GENERATED, HERE, PROVIDERS, schemaOf } from './prisma.ts'

const require = createRequire(import.meta.url)

export async function node(file, args, cwd) {
  const running = promisify(execFile)(process.execPath, [join(HERE, file), ...args], { cwd })
  running.child.stdin.end()
  return (await running).stdout
}

export function emptyFolder(name) {
  const folder = join(GENERATED, name)
  rmSync(folder, { recursive: true, force: true })
  mkdirSync(folder)
  return folder
}

/** The real drizzle-kit. `change(columns)` writes the app's own table, for `migrate` or `push` to apply. */
export function drizzleKit({ engine, url }, printed, name) {
  const cwd = emptyFolder(name)
  const prefix = engine === 'postgres' ? 'pg' : engine
  const config = {
    dialect: PROVIDERS[engine],
    schema: ['./sanctum.ts', './app.ts'],
    dbCredentials: { url: engine === 'sqlite' ? `file:${url}` : url },
  }
  writeFileSync(join(cwd, 'drizzle.config.json'), JSON.stringify(config))
  writeFileSync(join(cwd, 'sanctum.ts'), printed)
  const kit = (...args) => node('node_modules/drizzle-kit/bin.cjs', args, cwd)

  function write(columns) {
    const lines = [
      `import { ${prefix}Table, text } from 'drizzle-orm/${prefix}-core'`,
      `export const posts = ${prefix}Table('posts', { ${columns.map((column) => `${column}: text()`)} })`,
    ]
    writeFileSync(join(cwd, 'app.ts'), lines.join('\n'))
  }

  return {
    async migrate(...columns) {
      write(columns)
      await kit('generate')
      await kit('migrate')
      const files = readdirSync(join(cwd, 'drizzle')).filter((file) => file.endsWith('.sql'))
      return readFileSync(join(cwd, 'drizzle', files.sort().at(-1)), 'utf8')
    },
    push(...columns) {
      write(columns)
      return kit('push', '--verbose')
    },
  }
}

async function loadSchemaEngine() {
  const folder = join(HERE, 'node_modules/@prisma/schema-engine-wasm')
  const glue = require(join(folder, 'schema_engine_bg.js'))
  const bytes = readFileSync(join(folder, 'schema_engine_bg.wasm'))
  const { instance } = await WebAssembly.instantiate(bytes, { './schema_engine_bg.js': glue })
  glue.__wbg_set_wasm(instance.exports)
  instance.exports.__wbindgen_start()
  return glue.SchemaEngine
}

/** PostgreSQL's catalogues have `"char"` and `name[]` columns, which Prisma's adapter reads only if told they are text. */
function readingCatalogues(adapter) {
  const AS_TEXT = { 18: 25, 1002: 1009, 1003: 1009 }
  const performIO = adapter.performIO.bind(adapter)
  adapter.performIO = async (query) => {
    const result = await performIO(query)
    for (const field of result.fields ?? []) field.dataTypeID = AS_TEXT[field.dataTypeID] ?? field.dataTypeID
    return result
  }
  return adapter
}

let schemaEngine

/**
 * Prisma's schema engine, which is what `prisma migrate` and `prisma db push` call. The command downloads a native build
 * of it from outside npm, so this is the WebAssembly build of the same version.
 */
export function prismaEngine({ engine, url }, printed, { force = false } = {}) {
  return {
    async push(...columns) {
      schemaEngine ??= loadSchemaEngine()
      const posts = `model Post {\n id Int @id\n${columns.map((column) => ` ${column} String?\n`).join('')} @@map("posts")\n}`
      const content = schemaOf(engine, `${printed}\n${posts}`)
      const schema = { files: [{ path: 'schema.prisma', content }] }
      const filters = { externalTables: [], externalEnums: [] }
      const factory = prismaAdapter[engine](url)
      const opened = []
      const connect = factory.connect.bind(factory)
      factory.connect = async () => opened[opened.push(readingCatalogues(await connect())) - 1]
      const adapter = require('@prisma/driver-adapter-utils').bindMigrationAwareSqlAdapterFactory(factory)
      const tool = await (await schemaEngine).new({ datamodels: [['schema.prisma', content]] }, () => {}, adapter)
      try {
        const from = { tag: 'schemaDatasource', ...schema, configDir: '.' }
        const to = { tag: 'schemaDatamodel', ...schema }
        const { stdout } = await tool.diff({ from, to, script: true, exitCode: null, filters })
        const { warnings, unexecutable } = await tool.schemaPush({ force, schema, filters })
        return [stdout, ...warnings, ...unexecutable].join('\n')
      } finally {
        await Promise.all(opened.map((each) => each.dispose()))
      }
    },
  }
}
