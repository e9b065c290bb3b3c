import 'reflect-metadata'
import { All, Catch, Controller, Get, Inject, Module, Next, Req } from '@nestjs/common'
import { APP_GUARD, NestFactory } from '@nestjs/core'
import { Abilities, Authenticated, RateLimit, SanctumGuard, SanctumModule, SanctumService } from 'sanctum-ts/nest'
import { actingAs } from 'sanctum-ts/testing'
import { expect, onTestFinished, test } from 'vitest'
import { createApp } from '../support/app.ts'

const { sanctum, alice } = createApp({ owners: { admin: { find() {} } }, abilities: ['read'] })

async function serve(controller, { imports = [], providers = [], filters = [], prefix = '' } = {}) {
  @Module({ imports: [SanctumModule.forRoot(sanctum), ...imports], controllers: [controller], providers })
  class App {}
  const app = await NestFactory.create(App, { logger: false, abortOnError: false, forceCloseConnections: true })
  await app
    .setGlobalPrefix(prefix, { exclude: ['/'] })
    .useGlobalFilters(...filters)
    .listen(0, '127.0.0.1')
  onTestFinished(() => app.close())
  return (headers) => fetch(`http://127.0.0.1:${app.getHttpServer().address().port}/`, { headers })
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
