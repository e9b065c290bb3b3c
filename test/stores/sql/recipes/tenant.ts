import { AsyncLocalStorage } from 'node:async_hooks'

export const tenant = new AsyncLocalStorage<string>()

export function currentTenant(): string {
  const name = tenant.getStore()
  if (name === undefined) throw new Error('This code runs for no tenant.')
  return name
}
