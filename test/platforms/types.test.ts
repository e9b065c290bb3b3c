// The shipped declarations in an app that has one framework, checks its libraries and emits declarations of its own.
import { cpSync, existsSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { expect, it } from 'vitest'
import { HERE, ROOT, RUNTIMES, run } from './support/processes.ts'
import { createProject, fromHere, fromRoot } from './support/projects.ts'

const NEST = ['@nestjs/common', '@nestjs/core']
const WITH_DOM = { lib: ['es2023', 'dom'] }
const DECORATORS = { experimentalDecorators: true, emitDecoratorMetadata: true }

it.each([
  ['no framework', 'plain', {}, {}],
  ['Hono 4', 'hono', fromRoot('hono'), WITH_DOM],
  ['Hono 5, under a bundler', 'hono', fromHere('hono'), { ...WITH_DOM, module: 'preserve' }],
  ['Express 4, from CommonJS', 'express', fromHere('@types/express'), {}, 'commonjs'],
  ['Express 5', 'express', fromRoot('@types/express'), {}],
  ['Fastify 5', 'fastify', fromRoot('fastify'), {}],
  ['NestJS 11, from CommonJS', 'nest', fromHere(...NEST), DECORATORS, 'commonjs'],
  ['NestJS 12', 'nest', fromRoot(...NEST), DECORATORS],
  ["NestJS's request.auth", 'nest-request', fromRoot(...NEST, '@types/express', 'fastify'), DECORATORS],
])('compiles with %s', async (_, consumer, framework, options, type = 'module') => {
  const project = createProject({ ...fromRoot('@types/node'), ...framework })
  cpSync(join(HERE, 'consumers'), project, { recursive: true })
  const compilerOptions = {
    strict: true,
    skipLibCheck: false,
    skipDefaultLibCheck: true,
    declaration: true,
    emitDeclarationOnly: true,
    outDir: 'out',
    module: 'nodenext',
    target: 'es2023',
    lib: ['es2023'],
    types: ['node'],
    ...options,
  }
  writeFileSync(join(project, 'tsconfig.json'), JSON.stringify({ compilerOptions, files: [`${consumer}.ts`] }))
  writeFileSync(join(project, 'package.json'), JSON.stringify({ type }))

  expect(await run([...RUNTIMES['Node 24'], join(ROOT, 'node_modules/typescript/bin/tsc')], project)).toBe('')
  expect(existsSync(join(project, `out/${consumer}.d.ts`))).toBe(true)
})
