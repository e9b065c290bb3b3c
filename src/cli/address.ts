export { namesDatabase } from '../env/database.ts'
export { envText as variable } from '../env/variables.ts'
