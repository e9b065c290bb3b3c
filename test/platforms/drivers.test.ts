import { writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { beforeAll, describe, expect, it } from 'vitest'
import { dump, fixtures } from '../support/fixtures.ts'
import { reaches } from '../support/tier.ts'
import { RUNTIMES, run } from './support/processes.ts'
import { createProject, fromHere } from './support/projects.ts'

const tokens = Object.values(fixtures.tokens)
const project = createProject(fromHere('better-sqlite3'))
writeFileSync(join(project, 'laravel.json'), JSON.stringify({ dump: dump('sqlite'), tokens }))

const instant = (stored) => stored && new Date(`${stored}Z`).toISOString()

describe.each([
  ...(reaches('all') ? ['Node 22', 'Node 24', 'Deno'] : ['Node 24']).map((runtime) => ['node:sqlite', runtime]),
  ['bun:sqlite', 'Bun'],
  ['better-sqlite3', 'Node 24'],
])('%s on %s', (driver, runtime) => {
  let seen
  beforeAll(async () => {
    seen = JSON.parse(await run([...RUNTIMES[runtime], 'driver.js', driver], project, { TZ: 'Asia/Shanghai' }))
  })

  it('passes the store suite', () => {
    expect(Object.values(seen.suite)).toContain('passed')
    expect(Object.entries(seen.suite).filter(([, result]) => result !== 'passed')).toEqual([])
  })

  it("reads the tokens of Laravel's database as Laravel does", () => {
    const expected = (token) => ({
      id: String(token.id),
      name: token.name,
      ownerType: token.tokenable_type,
      userId: token.tokenable_id,
      abilities: token.abilities ?? [],
      createdAt: instant(token.created_at),
      expiresAt: instant(token.expires_at),
    })
    expect(seen.laravel.tokens).toMatchObject(tokens.map((token) => (token.valid ? expected(token) : null)))
  })

  it('writes last_used_at for the valid tokens alone', () => {
    expect(seen.laravel.used).toEqual(tokens.filter(({ valid }) => valid).map(({ id }) => id))
  })

  it('tells neighbouring ids above 2^53 apart', () => {
    const even = ['9007199254740992', '9007199254740992', 'Even']
    const odd = ['9007199254740993', '9007199254740993', 'Odd']
    expect(seen.bigIds).toEqual({ before: [even, odd], afterRevokingOdd: [even, null] })
  })
})
