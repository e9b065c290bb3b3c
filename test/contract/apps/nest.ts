import 'reflect-metadata'
import { All, Body, Controller, Get, HttpCode, Inject, Module, Param, Post, Put, Req } from '@nestjs/common'
import { NestFactory } from '@nestjs/core'
import { Abilities, Ability, Authenticated, CurrentAuth, SanctumModule, SanctumService } from 'sanctum-ts/nest'
import { can, changePassword, NOT_FOUND, OK, ORDERS } from './answers.ts'

export default async function nestApp(backend) {
  const { sanctum, owners } = backend

  @Controller()
  @Authenticated({ owners })
  class Routes {
    @Inject(SanctumService) guard

    @Get('user')
    @Authenticated({ owners, web: true })
    user(@CurrentAuth() auth) {
      return auth.user
    }

    @Get('api/orders/all')
    @Abilities(...ORDERS)
    all() {
      return OK
    }

    @Get('api/orders/any')
    @Ability(...ORDERS)
    any() {
      return OK
    }

    @Post('api/orders')
    @HttpCode(200)
    order() {
      return OK
    }

    @Get('api/can/:ability')
    can(@CurrentAuth() auth, @Param('ability') ability) {
      return can(auth, ability)
    }

    @Put('api/user/password')
    @Authenticated()
    @HttpCode(204)
    password(@Req() request, @CurrentAuth() auth, @Body('password') password) {
      return changePassword(backend, auth, password, (user) => this.guard.login(request, user))
    }
  }

  @Controller()
  class Missing {
    @All('{*path}')
    @HttpCode(404)
    missing() {
      return NOT_FOUND
    }
  }

  @Module({ imports: [SanctumModule.forRoot(sanctum)], controllers: [Routes, Missing] })
  class App {}

  const app = await NestFactory.create(App, { logger: ['error'], abortOnError: false })
  await app.init()
  return app.getHttpAdapter().getInstance()
}
