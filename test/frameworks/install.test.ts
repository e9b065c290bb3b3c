// `sanctum install` in a project of each kind. The tests do what it prints, and ask for the protected route.
import { readFileSync } from 'node:fs'
import { expect, test } from 'vitest'
import { FIRST_USER } from '../cli/follow.ts'
import { ASTRO, createProject, ELYSIA, nestTemplate, ON_NODE_24, REACT_ROUTER } from './projects.ts'

const PROJECTS = {
  'node:http': ['node', { type: 'commonjs' }],
  Hono: ['hono', { packages: ['hono', '@hono/node-server', 'tsx'] }],
  Express: ['express', { packages: ['express'], type: 'commonjs' }],
  Fastify: ['fastify', { packages: ['fastify'] }],
  Koa: ['koa', { packages: ['koa'] }],
  Elysia: ['elysia', { ...ELYSIA, files: { 'tsconfig.json': '{}', 'src/index.ts': '' } }],
  Astro: ['fetch', { ...ASTRO, files: { 'tsconfig.json': '{}', 'src/pages/index.astro': '<p>Home</p>' } }],
  'React Router': [
    'fetch',
    {
      ...REACT_ROUTER,
      files: {
        'tsconfig.json': '{}',
        'vite.config.mjs': readFileSync('recipes/react-router/vite.config.mjs'),
        'app/root.ts': "export { Outlet as default } from 'react-router'",
        // The one step that install asks for in words.
        'app/routes.ts': `import { route } from '@react-router/dev/routes'
          export default [route('api/user', 'routes/api.user.ts')]`,
      },
    },
  ],
}

test.for(Object.keys(PROJECTS))(
  'install leads a project with %s to a protected route',
  async (name, { onTestFinished }) => {
    const [framework, { packages = [], ...setUp }] = PROJECTS[name]
    const project = createProject(onTestFinished, { ...setUp, packages: [...packages, 'libsql'] })
    const advice = await project.install('--first-user you@example.test')
    expect(advice.framework).toBe(framework)
    expect(await project.follow(advice)).toMatchObject({ user: FIRST_USER, guest: 401 })
  },
)

test('install leads a project from `nest new` to a protected route, and its config loads before ConfigModule', async ({
  onTestFinished,
}) => {
  const nest = ['common', 'core', 'platform-express', 'config', 'cli'].map((name) => `@nestjs/${name}`)
  const project = createProject(onTestFinished, {
    packages: [...nest, 'typescript', '@types/node', '@types/jest', 'tsx', 'libsql'],
    programs: ON_NODE_24,
    type: 'commonjs',
    files: {
      ...Object.fromEntries(
        ['tsconfig.json', 'tsconfig.build.json', 'nest-cli.json'].map((name) => [name, nestTemplate('.', name)]),
      ),
      '.env': 'DATABASE_URL=sqlite:shop.sqlite',
      'shop.sqlite': '',
      'src/main.ts': `import { ConfigModule } from '@nestjs/config'
        import { sanctum } from './sanctum.config'
        ConfigModule.forRoot().then(() => sanctum.tokens({ id: 1, name: '', email: '' }).list()).then(([token]) => console.log(token.name))`,
    },
  })
  const advice = await project.install('--first-user you@example.test')
  expect(advice.framework).toBe('nest')
  expect(await project.follow(advice)).toMatchObject({ user: FIRST_USER, guest: 401 })
  expect(await project.shell('npx nest build && node dist/main')).toMatch(/^first$/m)
})
