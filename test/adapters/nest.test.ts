import 'reflect-metadata'
import { All, Catch, Controller, Get, Global, Inject, Module, Next, Req, SetMetadata, UseGuards } from '@nestjs/common'
import { APP_GUARD, NestFactory } from '@nestjs/core'
import { ExecutionContextHost } from '@nestjs/core/helpers/execution-context-host.js'
import {
  Abilities,
  Authenticated,
  Public,
  RateLimit,
  SanctumGuard,
  SanctumModule,
  SanctumService,
} from 'sanctum-ts/nest'
import { actingAs } from 'sanctum-ts/testing'
import { describe, expect, onTestFinished, test, vi } from 'vitest'
import { createApp } from '../support/app.ts'

const { sanctum, alice } = createApp({ owners: { admin: { find() {} } }, abilities: ['read'] })

async function serve(
  controller,
  { imports = [], providers = [], filters = [], prefix = '', instance = sanctum, before = [] } = {},
) {
  @Module({ imports: [SanctumModule.forRoot(instance), ...imports], controllers: [controller], providers })
  class App {}
  const app = await NestFactory.create(App, { logger: false, abortOnError: false, forceCloseConnections: true })
  for (const middleware of before) app.use(middleware)
  await app
    .setGlobalPrefix(prefix, { exclude: ['/'] })
    .useGlobalFilters(...filters)
    .listen(0, '127.0.0.1')
  onTestFinished(() => app.close())
  const { port } = app.getHttpServer().address()
  return Object.assign((headers, path = '/') => fetch(`http://127.0.0.1:${port}${path}`, { headers }), { app })
}

function controller(onClass, onMethod) {
  @Controller()
  @onClass
  class Routes {
    @Get()
    @onMethod
    index() {
      return 'in'
    }
  }
  return Routes
}

test("a method's options do not open its controller to other owners", async () => {
  const ask = await serve(controller(Authenticated({ owners: ['admin'] }), Authenticated({ abilities: ['read'] })))
  expect((await ask(actingAs(sanctum, alice, ['read']))).status).toBe(401)
  expect((await ask(actingAs(sanctum, alice, ['read'], { ownerType: 'admin' }))).status).toBe(200)
  expect((await ask(actingAs(sanctum, alice, [], { ownerType: 'admin' }))).status).toBe(403)
})

test("the app's catch-all filter does not turn a refusal into a 500", async () => {
  @Catch()
  class Everything {
    catch(_, host) {
      host.switchToHttp().getResponse().status(500).end()
    }
  }
  const ask = await serve(controller(Authenticated(), Abilities('read')), { filters: [new Everything()] })
  expect(await (await ask()).json()).toMatchObject({ reason: 'no_credentials' })
})

test('as a global guard too, it counts a request once', async () => {
  const providers = [{ provide: APP_GUARD, useClass: SanctumGuard }]
  const ask = await serve(controller(Authenticated(), RateLimit({ limit: 2, window: '1m' })), { providers })
  const headers = actingAs(sanctum, alice)
  expect([(await ask(headers)).status, (await ask(headers)).status, (await ask(headers)).status]).toEqual([
    200, 200, 429,
  ])
})

test('a bad decorator, or a second instance, stops the app at start-up', async () => {
  await expect(serve(controller(Authenticated(), Abilities('raed')))).rejects.toThrow('"raed"')
  const imports = [SanctumModule.forRoot(createApp().sanctum)]
  await expect(serve(controller(Authenticated(), Abilities('read')), { imports })).rejects.toThrow('once')
})

test('a handler that passes the request on does not vouch for it to the next', async () => {
  @Controller()
  class Routes {
    @All()
    @Authenticated()
    first(@Next() next) {
      next()
    }

    @Get()
    @Abilities('read')
    second() {
      return 'in'
    }
  }
  const ask = await serve(Routes)
  expect([
    (await ask(actingAs(sanctum, alice))).status,
    (await ask(actingAs(sanctum, alice, ['read']))).status,
  ]).toEqual([403, 200])
})

test('a login outside the global prefix sets its cookies', async () => {
  @Controller()
  class Callback {
    @Inject(SanctumService) guard

    @Get()
    callback(@Req() request) {
      return this.guard.login(request, alice)
    }
  }
  const ask = await serve(Callback, { prefix: 'api' })
  expect((await ask()).headers.getSetCookie()).toHaveLength(2)
})

describe('under a global guard', () => {
  const providers = [{ provide: APP_GUARD, useClass: SanctumGuard }]
  const nothing = () => {}
  const statusOf = async (type) => (await (await serve(type, { providers }))()).status

  test.each([
    ['a route with no decorator is guarded', nothing, nothing, 401],
    ['a public method is open', nothing, Public(), 200],
    ['a public controller is open', Public(), nothing, 200],
    ['a public method of a guarded controller is open', Abilities('read'), Public(), 200],
    ['a guarded method of a public controller is guarded', Public(), Authenticated(), 401],
    ['a method of a public controller that names the guard is guarded', Public(), UseGuards(SanctumGuard), 401],
  ])('%s', async (_, onClass, onMethod, status) => {
    expect(await statusOf(controller(onClass, onMethod))).toBe(status)
  })

  test('a controller that extends a public one is guarded', async () => {
    @Controller()
    class Child extends controller(Public(), nothing) {}
    expect(await statusOf(Child)).toBe(401)
  })

  test('a method that is both public and guarded stops the app at start-up', async () => {
    const both = (...args) => void [Public(), Abilities('read')].map((decorate) => decorate(...args))
    await expect(statusOf(controller(nothing, both))).rejects.toThrow('index is both @Public() and guarded')
  })

  test('the built-in routes stay open', async () => {
    const ask = await serve(controller(nothing, nothing), { providers })
    expect((await fetch(`${(await ask()).url}sanctum/csrf-cookie`)).status).toBe(204)
  })
})

test('a decorator without its brackets is an error', () => {
  for (const decorator of [Public, Authenticated, Abilities, RateLimit]) {
    expect(() => controller(decorator, Authenticated())).toThrow('without being called')
    expect(() => controller(Authenticated(), decorator)).toThrow('without being called')
  }
})

test('a passive route does not count as use of the token', async () => {
  const { sanctum: instance } = createApp()
  const { plainTextToken } = await instance.createToken(alice, 'poll')
  const ask = await serve(controller(Authenticated(), Authenticated({ passive: true })), { instance })
  expect((await ask({ authorization: `Bearer ${plainTextToken}` })).status).toBe(200)
  await instance.close()
  expect((await instance.tokens(alice).list())[0].lastUsedAt).toBeNull()
})

test("a refusal that comes after the app's timeout has answered is dropped, and nothing is thrown", async () => {
  let release
  const held = new Promise((resolve) => {
    release = resolve
  })
  const { sanctum: instance, errors } = createApp({ users: { find: () => held, findByEmail() {} } })
  const refused = vi.fn()
  instance.on('refused', refused)
  const { plainTextToken } = await instance.createToken(alice, 'slow')
  const timeout = (_, res, next) => {
    setTimeout(() => res.status(504).end('late'), 10)
    next()
  }
  const ask = await serve(controller(Authenticated(), Authenticated()), { instance, before: [timeout] })
  const crashed = vi.fn()
  process.on('unhandledRejection', crashed)
  onTestFinished(() => void process.off('unhandledRejection', crashed))

  expect((await ask({ authorization: `Bearer ${plainTextToken}` })).status).toBe(504)
  release(undefined)
  await vi.waitFor(() => expect(refused).toHaveBeenCalled())
  expect((await ask()).status).toBeOneOf([401, 504])
  expect([crashed.mock.calls, errors]).toEqual([[], []])
})

describe("the app's own guard sees request.auth, and no guest", () => {
  const roles = UseGuards({ canActivate: (context) => context.switchToHttp().getRequest().auth?.user.name === 'Alice' })
  const nothing = () => {}
  /** As they are written, from top to bottom. */
  const both =
    (upper, lower) =>
    (...args) =>
      void [lower(...args), upper(...args)]

  test.each([
    ['below our decorator on a class', both(Authenticated(), roles), nothing],
    ['above our decorator on a class', both(roles, Authenticated()), nothing],
    ['below our decorator on a method', nothing, both(Abilities('read'), roles)],
    ['on the class of a method with our decorator', roles, Abilities('read')],
  ])('%s', async (_, onClass, onMethod) => {
    const ask = await serve(controller(onClass, onMethod))
    expect([(await ask(actingAs(sanctum, alice, ['read']))).status, (await ask()).status]).toEqual([200, 401])
  })

  test('and the other methods of that class stay open', async () => {
    @Controller()
    @UseGuards({ canActivate: () => true })
    class Routes {
      @Get()
      open() {}

      @Get('closed')
      @Authenticated()
      closed() {}
    }
    const ask = await serve(Routes)
    expect([(await ask()).status, (await ask({}, '/closed')).status]).toEqual([200, 401])
  })
})

// test/lowest and test/frameworks send real messages.
test.each([
  [[{ provide: APP_GUARD, useClass: SanctumGuard }], false],
  [[], true],
])("a message handler's own guards stand in for the global ones", async (providers, isOpen) => {
  const type = controller(() => {}, SetMetadata('microservices:pattern', ['orders']))
  await serve(type, { providers })
  const context = new ExecutionContextHost([], type, type.prototype.index)
  context.setType('rpc')
  expect(await Reflect.getMetadata('__guards__', type)[0].canActivate(context)).toBe(isOpen)
})

test.each([
  ['api', ['/api/user', '/api/api/user', '/api/sanctum/csrf-cookie'], ['/user']],
  ['/api/v1/', ['/api/v1/user', '/api/v1/api/user'], ['/api/user']],
  ['apiary', ['/apiary/api/user'], ['/apiary/user']],
])('under the global prefix %s, a built-in route has "api" once', async (prefix, served, missing) => {
  const ask = await serve(controller(Authenticated(), Authenticated()), { prefix })
  const isServed = async (path) => (await ask(actingAs(sanctum, alice), path)).ok
  expect(await Promise.all([...served, ...missing].map(isServed))).toEqual([
    ...served.map(() => true),
    ...missing.map(() => false),
  ])
})

test.each([
  ['a module', 'onModuleDestroy', () => {}],
  ['a global module', 'onModuleDestroy', Global()],
  ['a global module', 'onApplicationShutdown', Global()],
])('last-use times are written before %s closes its pool in %s', async (_, hook, scope) => {
  const { sanctum: instance, store } = createApp()
  const { plainTextToken, accessToken } = await instance.createToken(alice, 'ci')
  let stored
  @scope
  @Module({})
  class Database {
    async [hook]() {
      ;[stored] = await store.tokens.findByIds([accessToken.id])
    }
  }
  const ask = await serve(controller(Authenticated(), Authenticated()), { instance, imports: [Database] })
  await ask({ authorization: `Bearer ${plainTextToken}` })
  await ask.app.close()
  expect(stored.lastUsedAt).toBeTypeOf('number')
})

test('the service has the instance that a factory made', async () => {
  const { app } = await serve(controller(Authenticated(), Authenticated()))
  expect(app.get(SanctumService).sanctum).toBe(sanctum)
})
