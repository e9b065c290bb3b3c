// AdonisJS with its access tokens guard, and no middleware but the one that the guard needs.
import { defineConfig } from '@adonisjs/auth'
import { DbAccessTokensProvider, tokensGuard, tokensUserProvider } from '@adonisjs/auth/access_tokens'
import { IgnitorFactory } from '@adonisjs/core/factories'
import { BaseModel, column } from '@adonisjs/lucid/orm'
import { fill, POOL_SIZE, PRAGMAS } from '../database.mjs'
import { CREATED, eachUser, secretOf, seedUsers, sha256, USERS } from '../users.mjs'

class User extends BaseModel {
  static accessTokens = DbAccessTokensProvider.forModel(User)
}
// The decorators, applied by hand. Plain columns spare it the cost of Luxon's dates.
column({ isPrimary: true })(User.prototype, 'id')
for (const name of ['name', 'email', 'emailVerifiedAt', 'createdAt', 'updatedAt']) column()(User.prototype, name)
for (const name of ['password', 'rememberToken']) column({ serializeAs: null })(User.prototype, name)

function connectionTo({ dialect, location }) {
  if (dialect === 'postgres') return { client: 'pg', connection: location, pool: { min: POOL_SIZE, max: POOL_SIZE } }
  const afterCreate = (handle, done) => done(null, handle.exec(PRAGMAS))
  return { client: 'better-sqlite3', connection: { filename: location }, useNullAsDefault: true, pool: { afterCreate } }
}

export async function serve(db) {
  const provider = tokensUserProvider({ tokens: 'accessTokens', model: async () => ({ default: User }) })
  const config = {
    auth: defineConfig({ default: 'api', guards: { api: tokensGuard({ provider }) } }),
    database: { connection: 'main', connections: { main: connectionTo(db) } },
  }
  const providers = [() => import('@adonisjs/lucid/database_provider'), () => import('@adonisjs/auth/auth_provider')]
  const app = new IgnitorFactory()
    .withCoreConfig()
    .withCoreProviders()
    .merge({ config, rcFileContents: { providers } })
    .create(new URL('../', import.meta.url))
    .createApp('web')
  await app.init()
  await app.boot()

  const router = await app.container.make('router')
  router.use([() => import('@adonisjs/auth/initialize_auth_middleware')])
  router.get('/api/user', async ({ auth, response }) => ((await auth.check()) ? auth.user : response.unauthorized({})))
  const server = await app.container.make('server')
  await app.start(() => server.boot())
  return { listener: server.handle.bind(server) }
}

export const seeds = {
  async tokens(db) {
    await seedUsers(db)
    const { id, time } = db.types
    await db.exec(`create table auth_access_tokens (
      id ${id}, tokenable_id bigint not null references users (id) on delete cascade, type varchar(255) not null,
      name varchar(255), hash varchar(255) not null, abilities text not null,
      created_at ${time}, updated_at ${time}, last_used_at ${time}, expires_at ${time})`)
    await fill(db, 'auth_access_tokens', USERS, (id) => ({
      tokenable_id: id,
      type: 'auth_token',
      hash: sha256(secretOf(id, 50)),
      abilities: '["*"]',
      created_at: CREATED,
      updated_at: CREATED,
    }))
    const encode = (value) => Buffer.from(String(value)).toString('base64url')
    return eachUser((id) => ({ authorization: `Bearer oat_${encode(id)}.${encode(secretOf(id, 50))}` }))
  },
}
