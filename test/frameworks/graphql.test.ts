// NestJS with Apollo, on Express and on Fastify.
import 'reflect-metadata'
import { ApolloDriver } from '@nestjs/apollo'
import { Inject, Module } from '@nestjs/common'
import { APP_GUARD, NestFactory } from '@nestjs/core'
import { Context, GraphQLModule, Mutation, Query, ResolveField, Resolver } from '@nestjs/graphql'
import { FastifyAdapter } from '@nestjs/platform-fastify'
import { createClient } from 'graphql-ws'
import { Abilities, CurrentAuth, Public, RateLimit, SanctumGuard, SanctumModule, SanctumService } from 'sanctum-ts/nest'
import { describe, expect, onTestFinished, test } from 'vitest'
import WebSocket from 'ws'
import { createApp, createBrowser } from '../support/app.ts'

const typeDefs = `
  type Shop { name: String, takings: Int }
  type Query { me: String, orders: Int, search: Int, shop: Shop }
  type Mutation { order: Boolean, signIn: Boolean }`

@Resolver('Shop')
class ShopResolver {
  @Inject(SanctumService) guard

  @Query('me')
  me(@CurrentAuth() auth) {
    return auth.user.name
  }

  @Query('orders')
  @Abilities('orders')
  orders() {
    return 3
  }

  @Query('search')
  @RateLimit({ limit: 2, window: '1m' })
  search() {
    return 1
  }

  @Query('shop')
  @Public()
  shop() {
    return { name: 'Corner' }
  }

  @ResolveField('takings')
  @Abilities('takings')
  takings() {
    return 100
  }

  @Mutation('order')
  order() {
    return true
  }

  @Mutation('signIn')
  @Public()
  async signIn(@Context('req') request) {
    await this.guard.login(request, await this.guard.attempt(request, 'alice@example.test', 'password'))
    return true
  }
}

describe.each([
  ['Express', () => []],
  ['Fastify', () => [new FastifyAdapter()]],
])('on %s', (_, platform) => {
  async function serve(options = { fieldResolverEnhancers: ['guards'] }) {
    const { sanctum, alice } = createApp()
    @Module({
      imports: [SanctumModule.forRoot(sanctum), GraphQLModule.forRoot({ driver: ApolloDriver, typeDefs, ...options })],
      providers: [ShopResolver, { provide: APP_GUARD, useClass: SanctumGuard }],
    })
    class App {}
    const logged = []
    const logger = { log() {}, warn() {}, error: (line) => logged.push(line) }
    const app = await NestFactory.create(App, ...platform(), {
      logger,
      abortOnError: false,
      forceCloseConnections: true,
    })
    onTestFinished(() => app.close())
    await app.listen(0, '127.0.0.1')
    const spa = createBrowser(fetch, { base: `http://127.0.0.1:${app.getHttpServer().address().port}` })
    const ask = async (query, headers?) => (await spa.post('/graphql', { query }, headers)).json
    const bearer = async (...abilities) => ({
      authorization: `Bearer ${(await sanctum.createToken(alice, 'ci', abilities)).plainTextToken}`,
    })
    return { sanctum, port: app.getHttpServer().address().port, spa, ask, bearer, logged }
  }
  const reasonsIn = ({ errors = [] }) => errors.map(({ extensions }) => extensions.reason)

  test('a guest gets the public field, and a reason for the guarded one, and nothing is logged', async () => {
    const { ask, logged } = await serve()
    expect(await ask('{ me shop { name } }')).toMatchObject({
      data: { me: null, shop: { name: 'Corner' } },
      errors: [{ message: 'Unauthenticated.', extensions: { code: 'UNAUTHENTICATED', reason: 'no_credentials' } }],
    })
    expect(logged).toEqual([])
  })

  test('each resolver of one request checks its own abilities', async () => {
    const { ask, bearer } = await serve()
    const answer = await ask('{ me orders shop { takings } }', await bearer('orders'))
    expect(answer.data).toEqual({ me: 'Alice', orders: 3, shop: { takings: null } })
    expect(reasonsIn(answer)).toEqual(['ability_missing'])
  })

  test('each alias of a field counts against its rate limit', async () => {
    const { ask, bearer } = await serve()
    const headers = await bearer('orders')
    await ask('{ a: search b: search }', headers)
    expect((await ask('{ search }', headers)).errors).toMatchObject([
      { extensions: { code: 'TOO_MANY_REQUESTS', retryAfter: 60 } },
    ])
  })

  test('a resolver logs in, and the session needs its CSRF header', async () => {
    const { spa, ask } = await serve()
    expect(reasonsIn(await ask('mutation { signIn }'))).toEqual(['csrf_cookie_missing'])
    await spa.get('/sanctum/csrf-cookie')
    expect(await ask('mutation { signIn }')).toEqual({ data: { signIn: true } })
    expect(await ask('mutation { order }')).toEqual({ data: { order: true } })
    expect(reasonsIn(await ask('mutation { order }', { 'x-xsrf-token': undefined }))).toEqual(['csrf_header_missing'])
  })

  test('each operation on a WebSocket is checked anew, so a revoked token stops working there', async () => {
    const { sanctum, port, bearer } = await serve({
      fieldResolverEnhancers: ['guards'],
      subscriptions: { 'graphql-ws': true },
    })
    const headers = await bearer('orders')
    class WithToken extends WebSocket {
      constructor(url, protocol) {
        super(url, protocol, { headers })
      }
    }
    const client = createClient({ url: `ws://127.0.0.1:${port}/graphql`, webSocketImpl: WithToken, lazy: false })
    onTestFinished(() => client.dispose())
    const ask = async () => (await client.iterate({ query: '{ me }' }).next()).value
    expect(await ask()).toEqual({ data: { me: 'Alice' } })
    await sanctum.revokeToken(headers.authorization.slice('Bearer '.length))
    expect(reasonsIn(await ask())).toEqual(['token_invalid'])
  })

  test('a guarded field resolver stops the app at start-up, where Nest would not run its guard', async () => {
    await expect(serve({})).rejects.toThrow('ShopResolver.takings is guarded only with fieldResolverEnhancers')
  })
})
