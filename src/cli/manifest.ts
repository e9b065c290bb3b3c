// What the package.json of the working directory says.
import { existsSync, readFileSync } from 'node:fs'
import { explain } from './failure.ts'

export interface Manifest {
  dependsOn(name: string): boolean
  isModule: boolean
}

/** Without a package.json, it depends on nothing. */
export function readManifest(): Manifest {
  try {
    const manifest = existsSync('package.json') ? JSON.parse(readFileSync('package.json', 'utf8').trim()) : {}
    const listed = { ...manifest.devDependencies, ...manifest.dependencies }
    return { dependsOn: (name) => Object.hasOwn(listed, name), isModule: manifest.type === 'module' }
  } catch (error) {
    throw new Error(`Cannot read package.json: ${explain(error)}`)
  }
}
