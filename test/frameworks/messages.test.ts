// A NestJS app with a WebSocket gateway and a hybrid TCP microservice. test/lowest runs this file on NestJS 11.
import 'reflect-metadata'
import { once } from 'node:events'
import { Controller, Injectable, Module, Scope } from '@nestjs/common'
import { APP_GUARD, NestFactory } from '@nestjs/core'
import { ClientProxyFactory, MessagePattern, Transport } from '@nestjs/microservices'
import { WsAdapter } from '@nestjs/platform-ws'
import { SubscribeMessage, WebSocketGateway } from '@nestjs/websockets'
import { firstValueFrom } from 'rxjs'
import { Public, SanctumGuard, SanctumModule } from 'sanctum-ts/nest'
import { expect, test } from 'vitest'
import WebSocket from 'ws'
import { createApp } from '../support/app.ts'
import { freePort } from '../support/programs.ts'

const served = []

@Controller()
class Service {
  @MessagePattern('private')
  private() {
    return served.push('private service')
  }

  @MessagePattern('public')
  @Public()
  public() {
    return served.push('public service')
  }
}

@WebSocketGateway()
class Gateway {
  @SubscribeMessage('private')
  private() {
    served.push('private gateway')
  }

  @SubscribeMessage('public')
  @Public()
  public() {
    return { event: 'done', data: served.push('public gateway') }
  }
}

@Injectable()
class OwnGuard extends SanctumGuard {}

const asGlobal = (provider) => ({ providers: [{ provide: APP_GUARD, ...provider }] })
const PUBLIC = ['public service', 'public gateway']

test.for([
  ['APP_GUARD', asGlobal({ useClass: SanctumGuard }), PUBLIC],
  ['an alias', asGlobal({ useExisting: SanctumGuard }), PUBLIC],
  ['a subclass', asGlobal({ useClass: OwnGuard }), PUBLIC],
  ['a guard for each request', asGlobal({ useClass: SanctumGuard, scope: Scope.REQUEST }), PUBLIC],
  ['useGlobalGuards', { isAddedLate: true }, PUBLIC],
  ['no global guard', {}, ['private service', 'public service', 'private gateway', 'public gateway']],
])('a guest reaches only what is open, with %s', async ([, setUp, expected], { onTestFinished }) => {
  const { providers = [], isAddedLate } = setUp
  served.length = 0
  @Module({
    imports: [SanctumModule.forRoot(createApp().sanctum)],
    controllers: [Service],
    providers: [Gateway, ...providers],
  })
  class App {}
  const app = await NestFactory.create(App, { logger: false, abortOnError: false })
  const tcp = { transport: Transport.TCP, options: { host: '127.0.0.1', port: await freePort() } }
  app.useWebSocketAdapter(new WsAdapter(app.getHttpServer())).connectMicroservice(tcp)
  app.useGlobalGuards(...(isAddedLate ? [app.get(SanctumGuard)] : []))
  await app.startAllMicroservices()
  await app.listen(0, '127.0.0.1')
  const client = ClientProxyFactory.create(tcp)
  const socket = new WebSocket(`ws://127.0.0.1:${app.getHttpServer().address().port}`)
  onTestFinished(async () => {
    socket.terminate()
    await client.close()
    await app.close()
  })
  await once(socket, 'open')

  for (const pattern of ['private', 'public']) await firstValueFrom(client.send(pattern, {})).catch(() => {})
  const done = new Promise((resolve) => socket.on('message', (text) => JSON.parse(text).event === 'done' && resolve()))
  for (const event of ['private', 'public']) socket.send(JSON.stringify({ event, data: {} }))
  await done
  expect(served).toEqual(expected)
})
