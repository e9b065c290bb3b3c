import { Controller, Get, Inject, Module, Req } from '@nestjs/common'
import type { AuthOf } from 'sanctum-ts'
import { Abilities, Ability, Authenticated, CurrentAuth, SanctumModule, SanctumService } from 'sanctum-ts/nest'
import { exactly, sanctum, type User } from './sanctum.js'

export const canOrder = Abilities('place-orders')
// @ts-expect-error not an ability
Abilities('chek-status')
// @ts-expect-error not an ability
Ability('chek-status')
// @ts-expect-error not a kind of owner
Authenticated({ owners: ['team'] })

@Controller()
@Authenticated({ owners: ['App\\Models\\User', 'device'] })
export class Routes {
  constructor(@Inject(SanctumService) readonly guard: SanctumService) {}

  @Get()
  @Ability('check-status')
  async user(@Req() request: object, @CurrentAuth() auth: AuthOf<typeof sanctum>) {
    exactly<User>()(auth.user)
    exactly<User | null>()(await this.guard.attempt(request, 'email', 'password'))
    return auth
  }
}

@Module({ imports: [SanctumModule.forRoot(sanctum)], controllers: [Routes] })
export class App {}
