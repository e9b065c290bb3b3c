import { describe } from 'vitest'
import { lacks } from '../../support/programs.ts'
import { mySqlServerTests } from './suites/mysql-servers.ts'

describe.skipIf(lacks('mysql8'))('MySQL', () => mySqlServerTests('MySQL'))
