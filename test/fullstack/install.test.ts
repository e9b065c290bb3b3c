// `sanctum install` in a new project of each framework. Each test does what it prints, on the development server.
import { execFileSync } from 'node:child_process'
import { existsSync } from 'node:fs'
import Libsql from 'libsql'
import { expect, onTestFinished, test } from 'vitest'
import { createUserProject, FIRST_USER } from '../cli/follow.ts'
import { ANN, adopt, HASH, tsconfig } from '../cli/stack.ts'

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

test('an app with Next and Drizzle, and its own users, gets a token, a login and a clean doctor', async () => {
  // Only the suite of the databases has drizzle-kit.
  if (!existsSync('../databases/node_modules/drizzle-kit'))
    execFileSync(process.execPath, ['scripts/setup.mjs', 'test/databases'], { cwd: '../..' })
  const project = createUserProject(onTestFinished, {
    from: ['test/fullstack', 'test/databases'],
    packages: [...PROJECTS.next.packages, 'drizzle-orm', 'drizzle-kit', '@libsql/client'],
    programs: { node: '.programs/node22/bin/node' },
    files: {
      ...PROJECTS.next.files,
      'tsconfig.json': tsconfig({ module: 'esnext', moduleResolution: 'bundler', jsx: 'react-jsx' }),
      'src/app/layout.tsx': LAYOUT.replace('{ children }', "{ children }: import('react').PropsWithChildren"),
      '.env.local': 'DB_FILE_NAME=file:shop.db',
      'drizzle.config.ts':
        "export default { dialect: 'sqlite', schema: './src/db/schema.ts', dbCredentials: { url: 'file:shop.db' } }",
      'src/db/schema.ts': `import { sqliteTable, text } from 'drizzle-orm/sqlite-core'
export const users = sqliteTable('users', {
  uid: text().primaryKey().notNull(),
  email: text().unique(),
  password_hash: text(),
  stripe_id: text(),
})`,
    },
  })
  await project.shell('npx drizzle-kit push')
  const db = new Libsql(project.path('shop.db'))
  onTestFinished(() => void db.close())
  db.prepare("insert into users values ('u-7', ?, ?, 'cus_1')").run(ANN.email, HASH)
  const storedHash = () => db.prepare('select password_hash from users').get().password_hash
  await adopt(project, { uid: 'u-7', email: ANN.email }, { storedHash })
}, 400_000)
