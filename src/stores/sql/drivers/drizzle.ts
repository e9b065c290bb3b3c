// Statements go to the driver under Drizzle, and so pass by its cache and its replicas.
import { badOption } from '../../../values/option.ts'
import { genuine, unchanged } from '../../genuine.ts'
import type { Driver } from './driver.ts'

export interface Drizzle {
  select(): { session?: { client?: object; tx?: object } }
  $client?: object
  /** What `withReplicas` adds. */
  $primary?: Drizzle
  /** What Neon's `$withAuth` adds. */
  authToken?: unknown
}

/** Asked through `select`, so that a wrapper which picks a database for the app's queries picks it for ours. */
function clientOf(db: Drizzle): object {
  const primary = db.$primary ?? db
  const { session } = primary.select()
  const client = session?.client ?? primary.$client
  if (client && !session?.tx && primary.authToken === undefined) return client
  throw badOption('the database', 'is a Drizzle object whose driver we cannot reach. Pass what drizzle() gave.')
}

/** Whether Drizzle's own object stands between the app and the driver, and nothing else. */
function unwrapped(db: Drizzle): () => boolean {
  const hasSamePrimary = unchanged(db, ['$primary'])
  if (!hasSamePrimary() || !db.$primary) {
    const isOwn = genuine(db, { state: 'session', mark: 'selectDistinct', methods: ['select', 'update'] })
    const hasSameSession = unchanged(db, ['session'])
    return () => isOwn() && hasSameSession()
  }
  const isPrimaryOwn = unwrapped(db.$primary)
  return () => hasSamePrimary() && isPrimaryOwn()
}

export function drizzleDriver(db: Drizzle, driverFor: (client: object, name: string) => Driver): Driver {
  const ofClient = (client: object): Driver => driverFor(client, "Drizzle's driver")
  const firstClient = clientOf(db)
  const first = ofClient(firstClient)
  const isUnwrapped = unwrapped(db)

  function driver(adapt: (inner: Driver) => Driver): Driver {
    const drivers = new WeakMap<object, Driver>([[firstClient, adapt(first)]])
    function current(): Driver {
      const client = isUnwrapped() ? firstClient : clientOf(db)
      if (!drivers.has(client)) drivers.set(client, adapt(ofClient(client)))
      return drivers.get(client) as Driver
    }
    return {
      dialect: first.dialect,
      autocommits: first.autocommits && isUnwrapped(),
      isFixed: () => isUnwrapped() && first.isFixed(),
      forTenant: () => driver((inner) => inner.forTenant?.() ?? inner),
      watchTransaction: () => current().watchTransaction?.(),
      run: async (sql, values, hot, waiting) => current().run(sql, values, hot, waiting),
    }
  }
  return driver((inner) => inner)
}
