// Writes a small store of each kind with every format in it, for later versions to open:
//   npx tsx test/compatibility/write.ts NAME [uuid|ulid]
// When a format is added, add it here, and write a folder under a new name.
import { mkdirSync, writeFileSync } from 'node:fs'
import { createApp } from '../support/app.ts'
import { FEATURES, FOLDER, NEEDS, openStored } from './stored.ts'

const [name, idType] = process.argv.slice(2)
if (!name) throw new Error('Give the new folder a name.')
const folder = new URL(`${name}/`, FOLDER)
// It fails if the folder is there: what a release wrote is never written again.
mkdirSync(folder)

// Redis keeps no tokens, so their ids change nothing there.
for (const kind of Object.keys(NEEDS).filter((each) => !idType || each !== 'redis')) {
  const stored = await openStored(kind)
  const store = stored.open({ idType })
  await store.migrate()
  const { sanctum, alice, bob, browser, clock } = createApp({ store, ...FEATURES })
  await sanctum.revokeAll(bob)

  const spa = browser()
  await spa.logIn()
  clock.advance('30m')
  await spa.post('/user/confirm-password', { password: 'password' })
  for (const host of [2, 3]) await browser({ address: `203.0.113.${host}` }).logIn(alice.email, { password: 'wrong' })

  const off = await sanctum.createToken(alice, 'off', ['read'])
  await sanctum.tokens(alice).update(off.accessToken.id, { disabled: true })
  const rotated = await sanctum.createToken(alice, "Alice's 部署 🔑", ['a/b'], { expiresAt: new Date('2030-01-31') })
  await sanctum.tokens(alice).rotate(rotated.accessToken.id, { overlap: '1h' })
  const used = (await sanctum.createTokenPair(alice, 'phone', ['read'])).refreshToken
  const { plainTextToken, refreshToken } = await sanctum.refresh(used)
  await sanctum.close()

  const { sql, keys } = await stored.save()
  const tokens = { disabled: off.plainTextToken, rotated: rotated.plainTextToken }
  const secrets = { ...tokens, used, pair: { plainTextToken, refreshToken }, cookies: [...spa.jar] }
  writeFileSync(new URL(`${kind}.sql`, folder), sql)
  writeFileSync(new URL(`${kind}.json`, folder), `${JSON.stringify({ now: clock.now(), secrets, keys }, null, 2)}\n`)
  await stored.close()
}
