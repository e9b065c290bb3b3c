import type { Tenant } from '../data/tenants.ts'

/** For each tenant. Past this, the oldest note is forgotten. */
const MAX_NOTES = 10_000

export interface Memory<T> {
  get(key: string): T | undefined
  set(key: string, value: T): void
}

/** Notes that the requests of one tenant share. A request that has no tenant keeps none, and sees none. */
export function memoryByTenant<T>(tenantNow: () => Tenant | undefined): Memory<T> {
  const createNotes = (): Map<string, T> => new Map()
  return {
    get: (key) => tenantNow()?.keep(createNotes).get(key),
    set(key, value) {
      const notes = tenantNow()?.keep(createNotes)
      if (!notes) return
      notes.delete(key)
      notes.set(key, value)
      if (notes.size > MAX_NOTES) notes.delete(notes.keys().next().value as string)
    },
  }
}
