// What a store of ours hears of the call that is running, also through a wrapper of the app's, which would pass on no
// argument for it. A store that is not told remembers less, and gives the same answers.
import type { Fixed, Tenant } from './tenants.ts'

interface CurrentCall {
  tenant: Tenant | undefined
  patience: number
}

let current: CurrentCall | undefined

/** It holds until `call` first waits. */
export function callAs<Given, T>(caller: CurrentCall, call: (given: Given) => T, given: Given): T {
  const outer = current
  current = caller
  try {
    return call(given)
  } finally {
    current = outer
  }
}

/** For how many milliseconds the running call waits. Migrating and pruning take as long as they take. */
export const currentPatience = (): number | undefined => current?.patience

/** For what a store remembers between calls. Without a tenant, each call gets a state that no other will see. */
export function perTenant<State extends object>(fixed: Fixed, create: (isKept: boolean) => State): () => State {
  const createKept = (): State => create(true)
  return () => (current?.tenant ?? fixed())?.keep(createKept) ?? create(false)
}
