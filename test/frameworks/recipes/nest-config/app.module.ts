// As in most Nest apps, the providers find each other by the types of their parameters.
import { Injectable, Module } from '@nestjs/common'
import Sqlite from 'libsql'
import { createSanctum } from 'sanctum-ts'
import { SanctumModule } from 'sanctum-ts/nest'
import { sqlStore } from 'sanctum-ts/sql'

@Injectable()
class Settings {
  file = 'app.sqlite'
}

@Injectable()
class Database {
  handle: Sqlite.Database

  constructor(settings: Settings) {
    this.handle = new Sqlite(settings.file)
  }
}

@Module({ providers: [Settings, Database], exports: [Database] })
class DatabaseModule {}

const useFactory = ({ handle }: Database) =>
  createSanctum({ store: sqlStore(handle), users: { find: (id) => ({ id }) } })

@Module({ imports: [SanctumModule.forRootAsync({ imports: [DatabaseModule], inject: [Database], useFactory })] })
export class AppModule {}
