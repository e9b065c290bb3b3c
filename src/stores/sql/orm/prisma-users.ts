import type { OwnerProvider } from '../../../contracts/owner-provider.ts'
import { badOption } from '../../../values/option.ts'
import { hasMethods } from '../../genuine.ts'
import type { Row } from '../drivers/driver.ts'
import { onPrimary, type Prisma, prismaError, prismaFixedness } from '../drivers/prisma.ts'
import { fitsInteger, type Model, type OrmUsersOptions, ormProvider, UUID } from './provider.ts'

interface Delegate {
  fields: Record<string, { modelName: string; typeName: string }>
  findMany(query: object): PromiseLike<Row[]>
  updateMany(query: object): PromiseLike<unknown>
}

interface Client extends Prisma {
  _clientVersion?: string
  _previewFeatures?: string[]
  _extensions?: { getAllQueryCallbacks?(model: string, operation: string): unknown[] }
  _runtimeDataModel: {
    models: Record<string, { dbName?: string | null; fields: { name: string; dbName?: string | null }[] }>
  }
}

/** The names of a PrismaClient's models, as in `prisma.user`. */
export type PrismaModelName<Client> = {
  [Name in keyof Client]: Client[Name] extends { findMany: unknown } ? Name : never
}[keyof Client] &
  string

/** A row of a PrismaClient's model, as `findFirstOrThrow()` gives it. */
export type PrismaRow<Client, Name extends keyof Client> = Client[Name] extends {
  findFirstOrThrow(query?: undefined): PromiseLike<infer Found extends object>
}
  ? Found
  : never

const quote = (name: string): string => `"${name.replaceAll('"', '""')}"`

/** Before 6.2, `omit` is an unknown argument unless its preview is on. */
const knowsOmit = (db: Client): boolean =>
  !/^([0-5]|6\.[01])\./.test(db._clientVersion ?? '') || Boolean(db._previewFeatures?.includes('omitApi'))

/** Whether an extension or a middleware sees the model's reads. That for read replicas is known to keep none. */
function isIntercepted(db: Client, name: string): boolean {
  const callbacks = db._extensions?.getAllQueryCallbacks?.(name, 'findMany').length ?? 0
  return callbacks > (db.$primary ? 1 : 0) || Boolean(db._originalClient?._middlewares?.length())
}

const mayCache = (name: string): string =>
  `prismaUsers reads ${name}.findMany through an extension or a middleware. If that caches, blocked users and old ` +
  'passwords keep working. Pass a client without it, or see "Replicas and caches" in docs/databases.md.'

function prismaModel(db: Client, name: string): Model {
  // Read at each use, since the client may be a Proxy that picks a tenant's.
  const delegate = (): Delegate => Object(db)[name]
  const { fields } = delegate()
  const isClientFixed = prismaFixedness(db)
  const first = delegate()
  // Prisma makes a model's methods anew at each use, so only their source tells them from an app's own.
  const isPrismas = (method: unknown): boolean => String(method).includes('._createPrismaPromise(')
  const isUnaltered = (): boolean => delegate() === first && isPrismas(first.findMany) && isPrismas(first.updateMany)

  async function run(query: PromiseLike<unknown>): Promise<unknown> {
    return (await onPrimary(db, [query]).catch((error) => Promise.reject(prismaError(error))))[0]
  }

  function select(where: object, needed: string[]): Promise<Row[]> {
    const omit = Object.fromEntries(needed.map((field) => [field, false]))
    return run(delegate().findMany(knowsOmit(db) ? { where, omit } : { where })) as Promise<Row[]>
  }

  function asValues(field: string, ids: readonly string[]): unknown[] {
    const type = fields[field]?.typeName
    if (type === 'BigInt') return ids.filter((id) => fitsInteger(id, 63)).map(BigInt)
    if (type === 'Int')
      return ids.filter((id) => fitsInteger(id, db._activeProvider === 'postgresql' ? 31 : 53)).map(Number)
    return ids.filter((id) => !id.includes('\0'))
  }

  /** Prisma cannot ask SQLite to ignore case, so SQL finds the spellings, and Prisma their rows. */
  async function spellingsInSqlite(field: string, spellings: string[]): Promise<unknown[]> {
    const modelName = String(fields[field]?.modelName)
    const model = db._runtimeDataModel.models[modelName]
    const column = quote(model?.fields.find((each) => each.name === field)?.dbName ?? field)
    const sql = `select ${column} as login from ${quote(model?.dbName ?? modelName)} where lower(${column}) in (?, lower(?))`
    return ((await run(db.$queryRawUnsafe(sql, ...spellings))) as Row[]).map((row) => row.login)
  }

  return {
    fields: Object.keys(fields),
    isFixed: () => isClientFixed() && isUnaltered(),
    warning: isIntercepted(db, name) || !isPrismas(first.findMany) ? mayCache(name) : undefined,
    async byIds(field, ids, needed) {
      const among = async (some: readonly string[]): Promise<Row[]> => {
        const values = asValues(field, some)
        return values.length > 0 ? select({ [field]: { in: values } }, needed) : []
      }
      try {
        return await among(ids)
      } catch (error) {
        // The client does not say which strings are `@db.Uuid`. The database does, by refusing any other text.
        const uuids = ids.filter((id) => UUID.test(id))
        if (uuids.length === ids.length || !/\buuid\b/i.test(Object(error).message)) throw error
        return among(uuids)
      }
    },
    async byLogin(field, spellings, search, needed) {
      const provider = search === 'any_case' && db._activeProvider
      // With `equals`, this mode would read % and _ as wildcards. MySQL's collation ignores case by itself.
      if (provider === 'postgresql') return select({ [field]: { in: spellings, mode: 'insensitive' } }, needed)
      return select(
        { [field]: { in: provider === 'sqlite' ? await spellingsInSqlite(field, spellings) : spellings } },
        needed,
      )
    },
    async update(idField, id, { field, to, from }) {
      const [key] = asValues(idField, [id])
      if (key === undefined || fields[field]?.typeName !== 'String') return
      const where = { [idField]: key, ...(from !== undefined && { [field]: from }) }
      await run(delegate().updateMany({ where, data: { [field]: to } }))
    },
  }
}

/**
 * Reads users, or another kind of owner, from a Prisma model. `auth.user` is the model's own typed row. The client's
 * extensions apply, so none of them may cache. It reads from the primary.
 *
 * @example
 * createSanctum({ store: sqlStore(prisma), users: prismaUsers(prisma, 'user') })
 */
export function prismaUsers<Client extends { $queryRawUnsafe: unknown }, Name extends PrismaModelName<Client>>(
  prisma: Client,
  model: Name,
  options?: OrmUsersOptions<PrismaRow<Client, Name>>,
): OwnerProvider<PrismaRow<Client, Name>> {
  if (!hasMethods(prisma, '$queryRawUnsafe'))
    throw badOption('the first argument of prismaUsers', 'must be a PrismaClient')
  if (!hasMethods(prisma[model], 'findMany')) {
    throw badOption('the second argument of prismaUsers', "must name a model as the client does, such as 'user'")
  }
  return ormProvider('prismaUsers', prismaModel(Object(prisma), model), options)
}
