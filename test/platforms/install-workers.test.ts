import { expect, test } from 'vitest'
import { createUserProject, FIRST_USER } from '../cli/follow.ts'

const WRANGLER = `{
  "name": "app",
  "main": "src/index.ts",
  "compatibility_date": "2026-01-01",
  "compatibility_flags": ["nodejs_compat"],
  // "d1_databases": [{ "binding": "OLD" }],
  "d1_databases": [{ "binding": "SHOP", "database_name": "shop", "database_id": "local" }]
}`

test.for([
  ['a plain Worker', []],
  ['a Worker with Hono', ['hono']],
])('install leads %s to a protected route on D1, under wrangler dev', async ([, packages], { onTestFinished }) => {
  const project = createUserProject(onTestFinished, {
    from: 'test/platforms',
    packages: ['wrangler', ...packages],
    programs: { node: '.programs/node22/bin/node' },
    files: { 'wrangler.jsonc': WRANGLER, 'tsconfig.json': '{}', 'src/index.ts': 'export default {}' },
  })
  const advice = await project.install('--first-user you@example.test')
  expect(advice.framework).toBe('workers')
  expect(await project.follow(advice)).toEqual({ user: FIRST_USER, guest: 401 })
})
