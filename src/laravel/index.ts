export { laravelSession } from './guard.ts'
export type { LaravelSessionOptions } from './options.ts'
