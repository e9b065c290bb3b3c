// Each page starts with a migrated PostgreSQL database, which `new pg.Pool()` finds, and one user in it.
import { sqlStore } from 'sanctum-ts/sql'
import { afterAll, beforeAll, beforeEach, describe, expect, test } from 'vitest'
import { createApp } from '../support/app.ts'
import { openDatabase } from '../support/databases.ts'
import { lacks } from '../support/programs.ts'
import { pages, samplesIn, samplesOf } from './pages.ts'
import { follow } from './reader.ts'

describe.skipIf(lacks('postgres', 'curl', 'bash'))('the samples that are marked to run', () => {
  let database
  let variables
  beforeAll(async () => {
    database = await openDatabase('postgres')
    variables = { PGHOST: '127.0.0.1', PGPORT: database.server.port, PGUSER: 'postgres' }
  })
  afterAll(() => database?.close())
  beforeEach(async () => {
    await database.reset()
    await database.query('create table users (id serial primary key, name text, email text unique, password text)')
    const hash = await createApp().sanctum.hashPassword('secret')
    await database.query("insert into users (name, email, password) values ('Demo', 'demo@example.com', ?)", [hash])
    await sqlStore(database.db).migrate()
  })

  test.each(pages.filter((page) => samplesOf(page).some(({ mark }) => mark === 'run')))(
    'get the answers that %s expects',
    (page) => follow(samplesOf(page), variables),
    180_000,
  )

  test('fail on another status than the page expects', async () => {
    const page = [
      '<!-- run: server -->\n```ts',
      "import { createServer } from 'node:http'",
      'createServer((req, res) => res.writeHead(Number(req.url.slice(1))).end()).listen(3000)',
      '```\n<!-- run -->\n```sh',
      'STATUS=404',
      '```\n<!-- run: 201 200 -->\n```sh',
      'curl https://api.example.com/201; curl localhost:3000/$STATUS',
      '```',
    ]
    await expect(follow(samplesIn(page.join('\n')), variables)).rejects.toMatchObject({ actual: '201 404' })
  })
})
