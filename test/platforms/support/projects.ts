// Throwaway projects that hold the packed package.
import { cpSync, existsSync, mkdirSync, mkdtempSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs'
import { dirname, join } from 'node:path'
import { inject } from 'vitest'
import { HERE, ROOT } from './processes.ts'

export const packed = inject('packed')
export const manifest = JSON.parse(readFileSync(join(packed.unpacked, 'package.json'), 'utf8'))

export const emptyFolder = () => mkdtempSync(join(packed.folder, 'project-'))

/** Packages as the repository's root has them: the versions that the main suite runs. */
export const fromRoot = (...names) => Object.fromEntries(names.map((name) => [name, join(ROOT, 'node_modules', name)]))

/** Packages as this folder has them: the other supported versions. */
export const fromHere = (...names) => Object.fromEntries(names.map((name) => [name, join(HERE, 'node_modules', name)]))

/**
 * A project with the package, its dependencies, `packages` and nothing else, and a copy of programs/. It is linked
 * together from what is installed already, which is quicker than npm and keeps to the lock files.
 */
export function createProject(packages = {}, dependencies = fromRoot(...Object.keys(manifest.dependencies))) {
  const project = emptyFolder()
  writeFileSync(join(project, 'package.json'), '{ "type": "module" }')
  cpSync(join(HERE, 'programs'), project, { recursive: true })
  cpSync(packed.unpacked, join(project, 'node_modules/sanctum-ts'), { recursive: true })
  for (const [name, source] of Object.entries({ ...dependencies, ...packages })) {
    if (!existsSync(source)) throw new Error(`${source} is not installed`)
    const link = join(project, 'node_modules', name)
    mkdirSync(dirname(link), { recursive: true })
    symlinkSync(source, link)
  }
  return project
}
