import { NestFactory } from '@nestjs/core'
import { SanctumService } from 'sanctum-ts/nest'
import { AppModule } from './app.module'

const starting = NestFactory.createApplicationContext(AppModule, { logger: ['error'] })
export const sanctum = starting.then((app) => app.get(SanctumService).sanctum)
