// Writes what the jobs of an account store, on each kind of store and beside Laravel, for later versions to open:
//   npx tsx test/compatibility/write-accounts.ts NAME
import { mkdirSync, writeFileSync } from 'node:fs'
import { ALICE } from '../accounts/shop.ts'
import { configured } from '../laravel/configured.ts'
import { folderPlace } from '../laravel/node-side.ts'
import { COOKIE, open } from '../laravel/php-side.ts'
import { openBridge, openShop } from './accounts.ts'
import { FOLDER, NEEDS, openStored } from './stored.ts'

const [name] = process.argv.slice(2)
if (!name) throw new Error('Give the new folder a name.')
const folder = new URL(`${name}/`, FOLDER)
// It fails if the folder is there: what a release wrote is never written again.
mkdirSync(folder)
const save = (file, data) => writeFileSync(new URL(file, folder), `${JSON.stringify(data, null, 2)}\n`)

for (const kind of Object.keys(NEEDS)) {
  const stored = await openStored(kind)
  await stored.open().migrate()
  const { sanctum, alice, bob, clock, guest, loggedIn } = openShop(stored.open())
  await sanctum.revokeAll(alice)

  const ticket = await sanctum.tickets('link').issue(alice, { expiresIn: '1h', data: { to: "Alice's 部署 🔑" } })
  const challenged = await guest()
  await challenged.post('/login', { ...ALICE, remember: true })
  const staff = await loggedIn(bob.email)
  await staff.post('/impersonate', { id: alice.id })
  const unconfirmed = await guest()
  const { plainTextToken } = await sanctum.createToken(bob, 'phone')
  await unconfirmed.post('/again', {}, { authorization: `Bearer ${plainTextToken}` })
  await sanctum.close()

  const { sql, keys } = await stored.save()
  const secrets = { ticket, challenged: [...challenged.jar], staff: [...staff.jar], unconfirmed: [...unconfirmed.jar] }
  writeFileSync(new URL(`${kind}.sql`, folder), sql)
  save(`${kind}.json`, { now: clock.now(), secrets, keys })
  await stored.close()
}

const place = folderPlace()
const { visit, clock } = openBridge(place)
const visitor = visit()
await visitor.logIn()
clock.advance('30m')
await visitor.post('/user/confirm-password', ALICE)
const id = open(visitor.jar.get(COOKIE)).toString().slice(41)
save('laravel-session.json', {
  now: clock.now(),
  id,
  payload: String(place.get(id).payload),
  cookies: [...visitor.jar],
})
place.close()

const [variables, { snapshot }] = configured('snapshot', { 'app.env': 'production', 'sanctum.stateful': ['shop.test'] })
save('laravel-snapshot.json', { variables, snapshot })
