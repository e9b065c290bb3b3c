import { handleTests } from './support/suite.ts'

handleTests('postgres')
