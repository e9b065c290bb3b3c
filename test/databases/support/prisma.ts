import { execFile } from 'node:child_process'
import { mkdirSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { fileURLToPath } from 'node:url'
import { promisify } from 'node:util'

export const HERE = fileURLToPath(new URL('../', import.meta.url))
export const GENERATED = join(HERE, 'generated')
export const PROVIDERS = { postgres: 'postgresql', mysql: 'mysql', sqlite: 'sqlite' }

export const USER_MODELS = (engine) => `
model User {
  id        BigInt    @id @default(autoincrement())
  email     String    @unique @map("email_address")
  password  String?
  isBlocked Boolean   @default(false) @map("is_blocked")
  deletedAt DateTime? @map("deleted_at")
  twoFactorSecret String? @map("two_factor_secret")
  @@map("people")
}
model Device {
  id String @id ${engine === 'postgres' ? '@db.Uuid' : ''}
  @@map("devices")
}`

export const schemaOf = (engine, models) => `
generator client {
  provider = "prisma-client-js"
  output   = "client"
}
datasource db {
  provider = "${PROVIDERS[engine]}"
}
${models}`

/** Runs the real `prisma generate`, which also validates the schema. The client lands in generated/NAME/client. */
export async function generateClient(name, engine, models) {
  const cwd = join(GENERATED, name)
  mkdirSync(cwd, { recursive: true })
  writeFileSync(join(cwd, 'schema.prisma'), schemaOf(engine, models))
  // `generate` never starts the native schema engine, but would download it unless it is told of one.
  const env = { ...process.env, PRISMA_SCHEMA_ENGINE_BINARY: process.execPath, CHECKPOINT_DISABLE: '1' }
  await promisify(execFile)(process.execPath, [join(HERE, 'node_modules/prisma/build/index.js'), 'generate'], {
    cwd,
    env,
  })
}
