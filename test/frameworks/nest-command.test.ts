import { cpSync } from 'node:fs'
import { expect, test } from 'vitest'
import { createProject } from './projects.ts'

test('the command gets an instance that comes from forRootAsync', async ({ onTestFinished }) => {
  const packages = ['@nestjs/common', '@nestjs/core', 'libsql']
  const project = createProject(onTestFinished, { packages, type: 'commonjs' })
  cpSync('recipes/nest-config', project.path('src'), { recursive: true })
  await project.shell('npx sanctum migrate')
  expect(await project.shell('npx sanctum token create --user 7 --name deploy')).toMatch(/1\|\w{48}/)
})
