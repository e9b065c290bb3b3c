// Throwaway projects with the packages of this folder.
import { existsSync, readFileSync } from 'node:fs'
import { createUserProject } from '../cli/follow.ts'

export const ON_NODE_24 = { node: '.programs/node24/bin/node' }
export const ON_BUN = { bun: 'test/platforms/node_modules/bun/bin/bun.exe' }

export const ELYSIA = { packages: ['elysia'], programs: ON_BUN }
export const ASTRO = { packages: ['astro'], programs: ON_NODE_24 }
export const REACT_ROUTER = {
  packages: ['@react-router/dev', '@react-router/node', 'react-router', 'react', 'react-dom', 'isbot', 'vite'],
  programs: ON_NODE_24,
}

export const createProject = (onTestFinished, options) =>
  createUserProject(onTestFinished, { from: 'test/frameworks', ...options })

/** A file of the template behind `nest new`, with every option on. */
export function nestTemplate(folder, name) {
  const path = `${folder}/node_modules/@nestjs/schematics/dist/lib/application/files/ts/${name}`
  return readFileSync(existsSync(path) ? path : `${path}.template`, 'utf8')
    .replace(/<%= specFileSuffix %>/g, 'spec')
    .replace(/<%= .*? %>/g, 'true')
    .replace(/<%.*?%>/g, '')
}
