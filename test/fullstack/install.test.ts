// `sanctum install` in a new project of each framework. Each test does what it prints, on the development server.
import { expect, onTestFinished, test } from 'vitest'
import { createUserProject, FIRST_USER } from '../cli/follow.ts'

const LAYOUT = 'export default ({ children }) => <html><body>{children}</body></html>'

// The test's packages are links into this repository, and Turbopack follows no link out of its root.
const nextConfig = (more = '') => `export default { turbopack: { root: '/' }, ${more} }`

const PROJECTS = {
  next: {
    packages: ['next', 'react', 'react-dom', 'typescript', '@types/node', '@types/react'],
    files: { 'tsconfig.json': '{}', 'src/app/layout.tsx': LAYOUT, 'next.config.js': nextConfig() },
  },
  sveltekit: {
    packages: ['@sveltejs/kit', '@sveltejs/vite-plugin-svelte', 'svelte', 'vite', 'typescript'],
    files: {
      'tsconfig.json': '{ "extends": "$app/tsconfig" }',
      'vite.config.js': "import { sveltekit } from '@sveltejs/kit/vite'\nexport default { plugins: [sveltekit()] }",
      'src/app.html': '<html><head>%sveltekit.head%</head><body><div>%sveltekit.body%</div></body></html>',
    },
  },
  nuxt: {
    packages: ['nuxt'],
    files: {
      'tsconfig.json': '{}',
      'nuxt.config.ts': 'export default defineNuxtConfig({ devtools: { enabled: false } })',
    },
  },
}

test.each(Object.keys(PROJECTS))('in a %s project, what install prints leads to a 200', async (framework) => {
  const { packages, files } = PROJECTS[framework]
  const project = createUserProject(onTestFinished, {
    from: 'test/fullstack',
    packages: [...packages, 'libsql'],
    files,
    programs: { node: '.programs/node22/bin/node' },
  })
  const printed = await project.install()
  expect(printed.framework).toBe(framework)
  expect(await project.follow(printed)).toMatchObject({ user: FIRST_USER, guest: 401 })
})
