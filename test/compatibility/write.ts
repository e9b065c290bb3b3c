// Writes a small store of each kind, for later versions to open. Run it once for each new schema version:
//   npx tsx test/compatibility/write.ts 2
import { mkdirSync, writeFileSync } from 'node:fs'
import { createApp } from '../support/app.ts'
import { FOLDER, NEEDS, openStored } from './stored.ts'

const folder = new URL(`schema-${Number.parseInt(process.argv[2], 10)}/`, FOLDER)
mkdirSync(FOLDER, { recursive: true })
// It fails if the folder is there: what a release wrote is never written again.
mkdirSync(folder)

for (const kind in NEEDS) {
  const stored = await openStored(kind)
  const store = stored.open()
  await store.migrate()
  const { sanctum, alice, bob, browser, clock } = createApp({ store, tokenPrefix: 'acme_' })

  const token = (await sanctum.createToken(alice, "Alice's 部署 🔑", ['read', 'a/b'], { expiresIn: '30d' }))
    .plainTextToken
  const used = (await sanctum.createTokenPair(alice, 'phone', ['read'])).refreshToken
  const { refreshToken } = await sanctum.refresh(used)
  const [plain, remembered] = [browser(), browser({ address: '2001:db8::1' })]
  await plain.logIn()
  clock.advance('1m')
  await remembered.logIn(alice.email, { remember: true })
  await sanctum.verifyToken(token)
  for (let n = 0; n < 5; n++) await sanctum.attempt(bob.email, 'wrong')
  await sanctum.close()

  const { sql, keys } = await stored.save()
  const secrets = { token, used, refreshToken, plain: [...plain.jar], remembered: [...remembered.jar] }
  writeFileSync(new URL(`${kind}.sql`, folder), sql)
  writeFileSync(new URL(`${kind}.json`, folder), `${JSON.stringify({ now: clock.now(), secrets, keys }, null, 2)}\n`)
  await stored.close()
}
