import { handleTests } from './support/suite.ts'

handleTests('mysql', 'mysql8')
