import { handleTests } from './support/suite.ts'

handleTests('sqlite')
