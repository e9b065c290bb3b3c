import { Controller, Get } from '@nestjs/common'
import { Test } from '@nestjs/testing'
import { Authenticated, SanctumModule } from 'sanctum-ts/nest'
import { actingAs } from 'sanctum-ts/testing'
import request from 'supertest'
import { sanctum } from './sanctum'

@Controller()
class Orders {
  @Get()
  @Authenticated()
  list() {
    return 'in'
  }
}

let app

beforeAll(async () => {
  const builder = Test.createTestingModule({ imports: [SanctumModule.forRoot(sanctum)], controllers: [Orders] })
  app = await (await builder.compile()).createNestApplication().init()
})
afterAll(() => app.close())

it('refuses a guest, and lets a user in', async () => {
  await request(app.getHttpServer()).get('/').expect(401)
  await request(app.getHttpServer())
    .get('/')
    .set(actingAs(sanctum, { id: 1 }))
    .expect(200, 'in')
})

it('checks a password', async () => {
  expect(await sanctum.attempt('alice@example.test', 'password')).toMatchObject({ name: 'Alice' })
})
