// Small pieces of the code and the commands that install writes.
import { dirname, relative, sep } from 'node:path'
import type { Project } from './project.ts'

export const literal = (text: string): string => `'${JSON.stringify(text).slice(1, -1).replaceAll("'", "\\'")}'`

export const shellWord = (text: string): string =>
  /^[\w@+=:,./-]+$/.test(text) ? text : `'${text.replaceAll("'", "'\\''")}'`

export const pathFrom = (folder: string, file: string): string => relative(folder, file).replaceAll(sep, '/')

/** How `from` imports `file`. Node needs the ending of the compiled file, and Next's bundler fails on it. */
export function specifierOf(file: string, from: string, { framework, isModule }: Project): string {
  const path = pathFrom(dirname(from), file).replace(/^(?!\.\.\/)/, './')
  const isBundled = ['next', 'sveltekit', 'nuxt', 'workers', 'fetch'].includes(framework)
  // The Jest set-up of a CommonJS Nest project fails on it too.
  if (isBundled || (framework === 'nest' && !isModule)) return path.replace(/\.ts$/, '')
  return path.replace(/ts$/, 'js')
}
