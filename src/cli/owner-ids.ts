// A config need not say what kind of id its users have, since their table tells.

import type { Store } from '../contracts/store.ts'
import type { Instance } from '../instance.ts'
import type { OwnerIdType } from '../stores/sql/schema.ts'
import { tokenSourceOf, userSourceOf } from '../stores/sql/source.ts'
import { sqlStore } from '../stores/sql/store.ts'
import { columnsOf, ownerIdTypeOf } from './database.ts'

/** The kind of `tokenable_id` that holds the ids of all owners. Undefined where no provider has a table that we can see. */
export async function ownerIdTypeFor({ owners }: Instance): Promise<OwnerIdType | undefined> {
  const kinds = new Set<OwnerIdType>()
  for (const type of owners.types) {
    const source = userSourceOf(owners.kindOf({}, type).provider)
    const id = source && (await columnsOf(source.database, source.table)).get(source.idField)
    if (id) kinds.add(ownerIdTypeOf(id.type))
  }
  return kinds.size > 1 ? 'string' : [...kinds][0]
}

/** The instance's store, or one like it whose new token table fits the owners' ids. */
export async function storeToMigrate(instance: Instance): Promise<Pick<Store, 'migrate' | 'pendingMigrations'>> {
  const { store } = instance.settings
  const tokens = tokenSourceOf(store)
  const ownerIdType = tokens?.ownerIdType === 'bigint' ? await ownerIdTypeFor(instance) : undefined
  if (!tokens || !ownerIdType || ownerIdType === 'bigint') return store
  const { database, table, idField, idType } = tokens
  const fitted = sqlStore(database, { table, idField, idType, ownerIdType })
  return { pendingMigrations: fitted.pendingMigrations, migrate: () => fitted.migrate().then(() => store.migrate()) }
}
