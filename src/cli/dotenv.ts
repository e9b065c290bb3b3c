export type { Env } from '../env/variables.ts'
